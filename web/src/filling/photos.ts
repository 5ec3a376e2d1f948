const DEFAULT_MAX_SIDE = 1600;
const JPEG_QUALITY = 0.8;

/** As a JPEG. `undefined` if the browser cannot read the photo, or cannot hold it at that size. */
export async function scaleDown(file: Blob, maxSide = DEFAULT_MAX_SIDE): Promise<Blob | undefined> {
  const photo = await createImageBitmap(file).catch(() => undefined);
  if (!photo) {
    return undefined;
  }
  const scale = Math.min(1, maxSide / Math.max(photo.width, photo.height));
  const canvas = document.createElement("canvas");
  canvas.width = Math.max(1, Math.round(photo.width * scale));
  canvas.height = Math.max(1, Math.round(photo.height * scale));
  const context = canvas.getContext("2d")!;
  // JPEG has no transparency, so transparent pixels would turn black.
  context.fillStyle = "#fff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(photo, 0, 0, canvas.width, canvas.height);
  photo.close();
  return new Promise((resolve) => {
    canvas.toBlob((jpeg) => resolve(jpeg ?? undefined), "image/jpeg", JPEG_QUALITY);
  });
}
