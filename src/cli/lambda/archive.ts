import { Buffer } from "node:buffer";
import { crc32, deflateRawSync } from "node:zlib";
import { Zip, type ZipInputFile } from "npm:fflate@^0.8.4";

export interface ArchivedFile {
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly executable?: boolean;
}

const UNIX = 3;
const DEFLATE = 8;
const REGULAR_FILE = 0o100000;

/** Lambda runs the files as another user than their owner, so all may read them, whatever the umask here. */
export function archive(files: readonly ArchivedFile[]): Uint8Array {
  const parts: Uint8Array[] = [];
  const zip = new Zip((error, part) => {
    if (error) throw error;
    parts.push(part);
  });
  for (const { path: filename, bytes, executable } of files) {
    const attrs = ((REGULAR_FILE | (executable ? 0o755 : 0o644)) << 16) >>> 0;
    const file: ZipInputFile = {
      filename,
      size: bytes.length,
      crc: crc32(bytes),
      compression: DEFLATE,
      os: UNIX,
      attrs,
    };
    zip.add(file);
    // Natively, since Deno's binary is large and fflate's own compressor is slower.
    file.ondata!(null, new Uint8Array(deflateRawSync(bytes)), true);
  }
  zip.end();
  return Buffer.concat(parts);
}
