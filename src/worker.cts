// The entry point of a local worker process.
import modules = require('./bundle-loader.cjs');

(modules['executor/local/worker-main.js'] as { serveDriver(): void }).serveDriver();
