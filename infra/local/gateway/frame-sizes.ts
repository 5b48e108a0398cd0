/**
 * Gives a function to feed with the bytes that a WebSocket client sends, which reports the payload
 * size of each frame as soon as its header is in. `ws` limits only whole messages.
 */
export function frameSizeReader(onFrame: (size: number) => void): (chunk: Buffer) => void {
  let header: number[] = [];
  let toSkip = 0;
  return (chunk) => {
    let at = toSkip;
    while (at < chunk.length) {
      header.push(chunk.readUInt8(at++));
      const [, second, ...extended] = header;
      if (second === undefined) continue;
      const short = second & 0x7f;
      if (extended.length < (short === 127 ? 8 : short === 126 ? 2 : 0)) continue;
      const size = short < 126 ? short : extended.reduce((total, byte) => total * 256 + byte, 0);
      const maskBytes = second & 0x80 ? 4 : 0;
      at += maskBytes + size;
      header = [];
      onFrame(size);
    }
    toSkip = at - chunk.length;
  };
}
