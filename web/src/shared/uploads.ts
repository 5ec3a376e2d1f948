// A file that follows its command to the server, one part at a time.

import { type Call, type Credentials, type Schema, send } from "./api";
import { readCache } from "./database";
import { Problem } from "./problem";

/** Stored in IndexedDB, so its fields must keep their names. */
export interface Upload {
  /** A POST here says which parts are missing, and a PUT below it sends one. */
  url: string;
  /** The file's key in the device's storage. */
  fileKey: string;
  bytes: number;
  /** The server's last answer. */
  progress?: Schema["UploadState"];
}

export const isComplete = (upload: Upload): boolean => !!upload.progress?.is_complete;

export function bytesSent({ bytes, progress }: Upload): number {
  if (!progress) {
    return 0;
  }
  const { missing_parts, part_bytes } = progress;
  const sizes = missing_parts.map((part) => Math.min(part_bytes, bytes - part * part_bytes));
  return sizes.reduce((sent, missing) => sent - missing, bytes);
}

async function nextCall({ url, fileKey, progress }: Upload): Promise<Call<Schema["UploadState"]>> {
  const part = progress?.missing_parts[0];
  if (!progress || part === undefined) {
    return { method: "POST", url, body: {} };
  }

  const file = await readCache<Blob>(fileKey);
  const start = part * progress.part_bytes;
  // It is read here, because `fetch` would report a file that cannot be read as a lost connection.
  const slice = file?.slice(start, start + progress.part_bytes);
  const bytes = await slice?.arrayBuffer().catch(() => undefined);
  if (!bytes) {
    throw new Problem({ status: 410, code: "file_gone" });
  }
  return { method: "PUT", url: `${url}/${part}`, body: new Blob([bytes]) };
}

/** Makes one request. It is safe to repeat, and each answer says afresh what is missing. */
export async function advance(upload: Upload, credentials: Credentials): Promise<Upload> {
  const call = await nextCall(upload);
  const progress = await send(call, { as: credentials });
  return { ...upload, progress };
}
