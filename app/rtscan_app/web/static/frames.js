// The reader of what frames.py writes.

export function decode(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  frame.values = new Float32Array(buffer, 4 + length);
  const samples = frame.values.length / frame.traces?.length;
  frame.traces = frame.traces?.map(([unit, position, core, doubtful, firings], index) => {
    const wave = frame.values.subarray(index * samples, (index + 1) * samples);
    return { unit, position, core, doubtful, firings, wave };
  });
  return frame;
}
