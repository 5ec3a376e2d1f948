import { Button, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import type { Branch } from "../../service/Tables";
import { api, send } from "../../shared/api";
import { word } from "../../shared/i18n";
import { Paper } from "../../shared/Paper";
import { Empty, Loaded } from "../../shared/ui";
import { t } from "./texts";

async function codesOf(branch_id: string) {
  const codes = [];
  for (const { id, code = "" } of await send(api.get("/api/admin/tables", { branch_id })))
    codes.push({ code, ...(await send(api.get("/api/admin/tables/{id}/qr", { id: id! }))) });
  return codes.sort((a, b) => a.code.localeCompare(b.code, undefined, { numeric: true }));
}

export function QrSheet({ branch }: { branch: Branch }) {
  const query = useQuery({ queryKey: ["qr sheet", branch.id], queryFn: () => codesOf(branch.id), gcTime: 0 });
  return (
    <Loaded query={query}>
      {(codes) => {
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
        return !codes.length ? (
          <Empty />
        ) : (
          <Stack>
            <Button onClick={() => print()}>{word("print")}</Button>
            {sheet}
            <Paper>{sheet}</Paper>
          </Stack>
        );
      }}
    </Loaded>
  );
}
