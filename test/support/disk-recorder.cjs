// Preloaded into a host, this keeps in the folder RECORDED_DISK only what has been synced, which is all that a power cut
// must leave: the bytes of each file and the names in each directory, by inode. The power fails as the engine hands over
// an answer that has the words "last words".
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { join } = require("node:path");
const { parentPort } = require("node:worker_threads");

const { fsyncSync, openSync } = fs;
const paths = new Map();
let hasPower = true;

const idOf = ({ ino, birthtimeNs }) => `${ino}-${birthtimeNs}`;

fs.openSync = (path, ...rest) => {
  const descriptor = openSync(path, ...rest);
  paths.set(descriptor, path);
  return descriptor;
};

fs.fsyncSync = (descriptor) => {
  fsyncSync(descriptor);
  const [path, stats] = [paths.get(descriptor), fs.fstatSync(descriptor, { bigint: true })];
  if (!hasPower || !path.startsWith(process.env.RECORDED_ROOT)) return;
  const record = join(process.env.RECORDED_DISK, idOf(stats));
  if (stats.isFile()) return fs.copyFileSync(path, record);
  const entries = fs.readdirSync(path).map((name) => {
    const entry = fs.statSync(join(path, name), { bigint: true });
    return { name, id: idOf(entry), isDirectory: entry.isDirectory() };
  });
  fs.writeFileSync(record, JSON.stringify(entries));
  if (path === process.env.RECORDED_ROOT) fs.copyFileSync(record, join(process.env.RECORDED_DISK, "root"));
};
syncBuiltinESMExports();

if (parentPort) {
  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (reply) => {
    if (reply.output && Buffer.from(reply.output).includes("last words")) hasPower = false;
    post(reply);
  };
}
