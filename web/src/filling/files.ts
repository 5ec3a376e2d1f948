// The files of an open form: its labels' media, and the attachments that its answers announce.

import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { api, send } from "../shared/api";
import { formatNumber } from "../shared/format";
import type { Version } from "./plan";
import { t } from "./texts";

const MEGABYTE = 1024 * 1024;
export const MAX_ATTACHMENT_MEGABYTES = 100;
export const MAX_ATTACHMENT_BYTES = MAX_ATTACHMENT_MEGABYTES * MEGABYTE;

/** The answer of a photo or a file, whose bytes are uploaded apart from the entry. */
export interface Announcement {
  sha256: string;
  media_type: string;
  bytes: number;
}

/** A device has them in its storage, and the console has them on the server and in memory. */
export interface FormFiles {
  version: Version;
  readMedia: (name: string) => Promise<Blob>;
  keepAttachment: (sha256: string, file: Blob) => Promise<void>;
  readAttachment: (sha256: string) => Promise<Blob | undefined>;
}

export function isAnnouncement(answer: unknown): answer is Announcement {
  const { sha256, media_type, bytes } = (answer ?? {}) as Partial<Announcement>;
  return typeof sha256 === "string" && typeof media_type === "string" && typeof bytes === "number";
}

/** At any depth. A file that answers two questions is listed once. */
export function announcementsIn(answers: unknown): Announcement[] {
  if (isAnnouncement(answers)) {
    return [answers];
  }
  if (typeof answers !== "object" || answers === null) {
    return [];
  }
  const all = Object.values(answers).flatMap(announcementsIn);
  const byHash = new Map(all.map((file) => [file.sha256, file]));
  return [...byHash.values()];
}

/**
 * Hashes a file and copies it, one slice at a time. A browser may store a chosen file as a mere
 * reference, which breaks when the user deletes or edits the original.
 */
export async function takeCopy(file: Blob): Promise<{ announcement: Announcement; copy: Blob }> {
  const hash = sha256.create();
  const slices: Blob[] = [];
  for (let start = 0; start < file.size; start += MEGABYTE) {
    const slice = await file.slice(start, start + MEGABYTE).arrayBuffer();
    hash.update(new Uint8Array(slice));
    slices.push(new Blob([slice]));
  }
  const media_type = file.type || "application/octet-stream";
  const copy = new Blob(slices, { type: media_type });
  const announcement = { sha256: bytesToHex(hash.digest()), media_type, bytes: copy.size };
  return { announcement, copy };
}

export function fetchMedia(version: Version, name: string): Promise<Blob> {
  return send(api.get("/forms/{id}/media/{name}", { id: version.id_formulario, name }));
}

/** Rounds up to a tenth, so that a small file does not look empty. */
export function formatSize(bytes: number): string {
  const tenths = Math.ceil((10 * bytes) / MEGABYTE);
  return t("megabytes", { n: formatNumber(tenths / 10) });
}
