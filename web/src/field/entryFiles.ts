import type { FormFiles } from "../filling/files";
import type { Version } from "../filling/plan";
import { keepAttachment, readAttachment } from "./attachments";
import type { Draft } from "./drafts";
import { readMedia } from "./media";

/** An entry's files, in this device's storage. */
export function filesOf({ id, owner }: Draft, version: Version): FormFiles {
  return {
    version,
    readMedia: (name) => readMedia(owner, version, name),
    keepAttachment: (sha256, file) => keepAttachment(id, sha256, file),
    readAttachment: (sha256) => readAttachment(id, sha256),
  };
}
