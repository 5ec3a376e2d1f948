import { Button, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import type { Branch } from "../../service/branch";
import { api, send } from "../../shared/api";
import { compareNaturally } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { Printout } from "../../shared/Printout";
import { Empty, Loaded } from "../../shared/status";
import { t } from "./texts";

async function codesOf(branch_id: string) {
  const tables = await send(api.get("/api/admin/tables", { branch_id }));
  const codes = [];
  for (const { id, code = "" } of tables) {
    const qr = await send(api.get("/api/admin/tables/{id}/qr", { id: id! }));
    codes.push({ code, ...qr });
  }
  return codes.sort((a, b) => compareNaturally(a.code, b.code));
}

export function QrSheet({ branch }: { branch: Branch }) {
  const query = useQuery({
    queryKey: ["qr sheet", branch.id],
    queryFn: () => codesOf(branch.id),
    gcTime: 0,
  });
  return (
    <Loaded query={query}>
      {(codes) => {
        if (!codes.length) {
          return <Empty />;
        }
        const sheet = (
          <div className="qr-sheet">
            {codes.map(({ code, svg, url }) => (
              <figure key={code}>
                <a href={url}>
                  <img src={`data:image/svg+xml,${encodeURIComponent(svg)}`} alt={code} />
                </a>
                <Text fw={700} size="xl">
                  {code}
                </Text>
                <Text size="sm">
                  {branch.name} · {t("scanToOrder")}
                </Text>
              </figure>
            ))}
          </div>
        );
        return (
          <Stack>
            <Button onClick={() => print()}>{commonText("print")}</Button>
            {sheet}
            <Printout>{sheet}</Printout>
          </Stack>
        );
      }}
    </Loaded>
  );
}
