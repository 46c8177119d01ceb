// plotly.js ships no types for its partial entry points.
declare module 'plotly.js/lib/core' {
  const Plotly: {
    register(modules: unknown[]): void;
    react(root: HTMLElement, data: object[], layout: object, config: object): Promise<unknown>;
    purge(root: HTMLElement): void;
  };
  export default Plotly;
}

declare module 'plotly.js/lib/*' {
  const trace: unknown;
  export default trace;
}
