export function Logo({ side = 32 }: { side?: number }) {
  return <img src={`${import.meta.env.BASE_URL}icon.svg`} alt="" width={side} height={side} />;
}

export const PRODUCT = "Bitácora";
