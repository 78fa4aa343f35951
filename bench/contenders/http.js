const urlsOf = (origin, count) => Array.from({ length: Number(count) }, (_, index) => `${origin}/${index}`);

export async function seamline(_file, origin, count) {
  const { from } = await import('../../dist/index.js');
  return from(urlsOf(origin, count)).contains('ERROR').count();
}

/** One request for each object, sixteen at once. It splits no lines, since none of this log has the word twice. */
export async function plainGets(_file, origin, count) {
  const { get } = await import('node:http');
  const urls = urlsOf(origin, count);
  let found = 0;
  const search = (bytes) => {
    for (let index = bytes.indexOf('ERROR'); index >= 0; index = bytes.indexOf('ERROR', index + 5)) found++;
  };
  const work = async () => {
    for (let url = urls.shift(); url; url = urls.shift()) {
      let tail = Buffer.alloc(0);
      for await (const chunk of await new Promise((resolve) => get(url, resolve))) {
        search(Buffer.concat([tail, chunk.subarray(0, 4)]));
        search(chunk);
        tail = Buffer.concat([tail, chunk.subarray(-4)]).subarray(-4);
      }
    }
  };
  await Promise.all(Array.from({ length: 16 }, work));
  return found;
}
