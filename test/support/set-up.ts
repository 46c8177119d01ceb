import { join } from 'node:path';
import { prepareProject } from '../../kernel-bridge/environment/install.js';
import { packageRoot, projectEnvironment } from '../../kernel-bridge/environment/paths.js';
import { ensureEnvironment } from '../../kernel-bridge/environment/python.js';

export default function setUp() {
  prepareProject();
  ensureEnvironment(projectEnvironment, join(packageRoot, 'test', 'requirements.txt'));
}
