import { fetchMedia, type FormFiles } from "../../filling/files";
import type { Version } from "../../filling/plan";

/** The files of a form that is open in the console. What is attached there is never stored. */
export function serverFiles(version: Version): FormFiles {
  const attachments = new Map<string, Blob>();
  return {
    version,
    readMedia: (name) => fetchMedia(version, name),
    keepAttachment: async (sha256, file) => {
      attachments.set(sha256, file);
    },
    readAttachment: async (sha256) => attachments.get(sha256),
  };
}
