// npm runs this, as the "dependencies" script, whenever it has changed node_modules. Node is not a
// dependency, because npm would then fetch it for every machine, and fail where there is no build.
import { fileURLToPath } from 'node:url';
import { hasNode, provideNode } from './course-node.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
if (!hasNode(root) && !provideNode(root)) process.exitCode = 2;
