// Where the device is.

export type Point = Partial<
  Record<"latitude" | "longitude" | "altitude" | "accuracy", number | null>
>;

const OPTIONS = { enableHighAccuracy: true, timeout: 60_000 };

function toPoint({ coords }: GeolocationPosition): Point {
  const { latitude, longitude, altitude, accuracy } = coords;
  return { latitude, longitude, altitude, accuracy };
}

export function locate(): Promise<Point> {
  return new Promise((resolve, reject) => {
    navigator.geolocation.getCurrentPosition((found) => resolve(toPoint(found)), reject, OPTIONS);
  });
}

/** Reports each new reading, also after a failure. Returns a function that stops it. */
export function watchLocation(onPoint: (point: Point) => void, onFailure: () => void): () => void {
  const { geolocation } = navigator;
  const watch = geolocation.watchPosition((found) => onPoint(toPoint(found)), onFailure, OPTIONS);
  return () => geolocation.clearWatch(watch);
}
