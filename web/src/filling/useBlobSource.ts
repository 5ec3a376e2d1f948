import { type RefCallback, useCallback } from "react";

/** A ref that makes a blob the source of a picture or a player, for as long as that is on screen. */
export function useBlobSource(blob: Blob): RefCallback<HTMLImageElement | HTMLMediaElement> {
  return useCallback(
    (element) => {
      const url = URL.createObjectURL(blob);
      element?.setAttribute("src", url);
      return () => {
        // Otherwise a picture that is still loading would ask for an address that is gone.
        element?.removeAttribute("src");
        URL.revokeObjectURL(url);
      };
    },
    [blob],
  );
}
