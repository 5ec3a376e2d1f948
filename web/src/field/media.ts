// The pictures, sounds and videos of labels, kept on the device so that forms work offline.

import { fetchMedia } from "../filling/files";
import type { Version } from "../filling/plan";
import { database, keysStartingWith, readCache, writeCache } from "../shared/database";
import { Problem } from "../shared/problem";
import type { Library } from "./library";

const prefixOf = (userId: string) => `media ${userId} `;

/** By content, so a file that was replaced is downloaded again. */
function keyOf(userId: string, version: Version, name: string): string {
  return prefixOf(userId) + version.media?.[name]?.blob;
}

export async function readMedia(userId: string, version: Version, name: string): Promise<Blob> {
  const key = keyOf(userId, version, name);
  const kept = await readCache<Blob>(key);
  if (kept) {
    return kept;
  }
  const file = await fetchMedia(version, name);
  await writeCache(key, file);
  return file;
}

/** Deletes what no form names, and downloads what is missing. One refused file does not stop the rest. */
export async function syncMedia(userId: string, library: Library): Promise<void> {
  const files = Object.values(library.versions).flatMap((version) =>
    Object.keys(version.media ?? {}).map((name) => ({
      version,
      name,
      key: keyOf(userId, version, name),
    })),
  );
  const db = await database();
  const keptKeys = new Set(await db.getAllKeys("kept", keysStartingWith(prefixOf(userId))));
  const neededKeys = new Set(files.map(({ key }) => key));
  for (const key of keptKeys) {
    if (!neededKeys.has(key as string)) {
      await db.delete("kept", key);
    }
  }

  const isOffered = (version: Version) =>
    library.offered.includes(version.version_vigente.id_index_version);
  const missing = files.filter(({ version, key }) => isOffered(version) && !keptKeys.has(key));
  let refusal: unknown;
  for (const { version, name } of missing) {
    try {
      await readMedia(userId, version, name);
    } catch (error) {
      if (Problem.of(error).code === "no_connection") {
        throw error;
      }
      refusal = error;
    }
  }
  if (refusal) {
    throw refusal;
  }
}
