import { setImmediate } from 'node:timers/promises';
import { configureHost } from '../engines/core/host.js';
import { useBackend } from '../engines/linalg/backend.js';
import { findBackend } from './native/find-blas.js';

useBackend(findBackend);
configureHost({ pause: () => setImmediate() });
