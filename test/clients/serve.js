// Answers the requests of harness.py, for a client in JavaScript.
const readline = require("readline");

const [dimensions, k, threshold] = process.argv.slice(2).map(Number);

async function serve(requests, end) {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...rest] = JSON.parse(line);
    console.log(JSON.stringify(await requests[name](...rest) ?? null));
  }
  await end();
}

module.exports = { dimensions, k, serve, threshold };
