import { DOMWidgetModel, DOMWidgetView, type ISerializers } from '@jupyter-widgets/base';
import { SceneView } from '../widgets/browser/scene-view.js';
import { decodeScene } from '../widgets/figure/codec.js';

/** Every scene whose comm is open, by its id. `arrivals` fires an event of that name when one comes. */
const models = new Map<string, SceneModel>();
const arrivals = new EventTarget();

/** The browser's half of a live figure. The kernel sets `scene`, and the controls set `choices`. */
export class SceneModel extends DOMWidgetModel {
  // The default serialiser goes through JSON, which would lose the binary buffers.
  static override serializers: ISerializers = {
    ...DOMWidgetModel.serializers,
    scene: { serialize: (scene: unknown) => scene },
  };

  override initialize(...parameters: Parameters<DOMWidgetModel['initialize']>): void {
    super.initialize(...parameters);
    models.set(this.model_id, this);
    this.once('destroy', () => models.get(this.model_id) === this && models.delete(this.model_id));
    queueMicrotask(() => arrivals.dispatchEvent(new Event(this.model_id)));
  }
}

/** Keeps a view in step with a live scene, now or whenever that turns up, as it does after a page reload. */
export function follow(id: string, view: SceneView, until: AbortSignal, onScene?: (model: SceneModel) => void): void {
  let detach = (): unknown => undefined;
  const attach = (): void => {
    const model = models.get(id);
    if (!model) return;
    detach();
    const update = (): void => {
      const scene = decodeScene(model.get('scene'));
      if (scene.revision <= (view.scene?.revision ?? -1)) return;
      view.show(scene);
      onScene?.(model);
    };
    const link = {
      choose(choices: object): void {
        model.set('choices', choices);
        model.save_changes();
      },
      press: (button: string): void => model.send({ press: button }),
    };
    const connect = (): void => view.connect(model.comm_live ? link : undefined);
    const disconnect = (): void => {
      // An update may still be on its way through the model's queue.
      void model.state_change.then(() => until.aborted || update());
      view.connect(undefined);
    };
    model.on('change:scene', update).on('comm_live_update', connect).on('destroy', disconnect);
    detach = () => model.off('change:scene', update).off('comm_live_update', connect).off('destroy', disconnect);
    update();
    connect();
  };
  arrivals.addEventListener(id, attach, { signal: until });
  until.addEventListener('abort', () => detach());
  attach();
}

/** For a scene that the widget manager itself shows, as inside a box of other widgets. */
export class SceneWidgetView extends DOMWidgetView {
  private lifetime: AbortController | undefined;

  override render(): void {
    const view = new SceneView();
    this.lifetime = new AbortController();
    this.lifetime.signal.addEventListener('abort', () => view.dispose());
    this.el.append(view.node);
    follow(this.model.model_id, view, this.lifetime.signal);
  }

  override remove(): unknown {
    this.lifetime?.abort();
    return super.remove();
  }
}
