// The operator's page. It spans all tenants, so it uses the operator's token instead of a login.

import { Button, Card, Container, Progress } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { Link } from "wouter";
import { ANONYMOUS, api, type Call, type Schema, send } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { Form } from "../shared/Form";
import { formatDateTime, formatNumber } from "../shared/format";
import { commonText, texts } from "../shared/i18n";
import { Preferences } from "../shared/Preferences";
import { Loaded, Notice, Tag, type Tone } from "../shared/status";
import { JsonView } from "./JsonView";
import { Figure, Page, Panel } from "./layout";
import { List } from "./List";
import { title } from "./titles";

const t = texts({
  token: ["Clave de operador", "Operator's token", "Chave de operador"],
  tokenIs: [
    "El ajuste OPERATOR_TOKEN del servidor.",
    "The server's OPERATOR_TOKEN setting.",
    "O ajuste OPERATOR_TOKEN do servidor.",
  ],
  enter: ["Entrar", "Enter", "Entrar"],
  position: ["Posición", "Position", "Posição"],
  events: ["Eventos de atraso", "Events behind", "Eventos de atraso"],
  seconds: ["Segundos de atraso", "Seconds behind", "Segundos de atraso"],
  dead_letters: ["Eventos detenidos", "Dead letters", "Eventos retidos"],
  projections: ["Proyecciones", "Projections", "Projeções"],
  live: ["Al día", "Live", "Em dia"],
  rebuilding: ["Reconstruyendo", "Rebuilding", "Reconstruindo"],
  outdated: ["Desactualizada", "Outdated", "Desatualizada"],
  missing: ["Falta", "Missing", "Ausente"],
  none: ["Ninguno.", "None.", "Nenhum."],
  event: ["Evento", "Event", "Evento"],
});
const TONES: Record<Schema["ProjectionState"], Tone> = {
  live: "green",
  rebuilding: "blue",
  outdated: "yellow",
  missing: "red",
};

const asOperator = <T,>(token: string, call: Call<T>) =>
  send({ ...call, headers: { "X-Operator-Token": token } }, { as: ANONYMOUS });

function Overview({ token }: { token: string }) {
  const query = useQuery({
    queryKey: ["operations"],
    queryFn: () => asOperator(token, api.get("/api/operations", {})),
    refetchInterval: 2000,
  });
  const retry = async (position: number) => {
    const call = api.post("/api/operations/dead-letters/{position}/retry", {
      position: `${position}`,
    });
    await asOperator(token, call);
    await query.refetch();
  };
  return (
    <Loaded query={query}>
      {({ lag, projections, dead_letters }) => (
        <>
          {query.error && <Notice>{commonText("reconnecting")}</Notice>}
          <div className="tiles">
            {(["position", "events", "seconds", "dead_letters"] as const).map((key) => (
              <Figure key={key} label={t(key)}>
                {formatNumber(Math.round(lag[key]))}
              </Figure>
            ))}
          </div>
          <Panel title={t("dead_letters")}>
            <List
              rows={dead_letters}
              empty={t("none")}
              actions={(letter) => (
                <ActionButton size="xs" action={() => retry(letter.position)}>
                  {commonText("retry")}
                </ActionButton>
              )}
              columns={[
                [t("position"), (letter) => letter.position],
                [commonText("date"), (letter) => formatDateTime(letter.parked_at)],
                [t("event"), (letter) => <JsonView value={`${letter.type}\n${letter.stream}`} />],
                [commonText("reason"), (letter) => <JsonView value={letter.error} />],
              ]}
            />
          </Panel>
          <Panel title={t("projections")}>
            <List
              rows={projections}
              columns={[
                [commonText("name"), (projection) => projection.name],
                [
                  commonText("status"),
                  (projection) => (
                    <>
                      <Tag tone={TONES[projection.state]}>{t(projection.state)}</Tag>
                      {projection.rebuilt_through != null && (
                        <Progress
                          mt={4}
                          aria-label={t("rebuilding")}
                          value={(100 * projection.rebuilt_through) / (lag.position + lag.events)}
                        />
                      )}
                      {projection.last_error && <JsonView value={projection.last_error} />}
                    </>
                  ),
                ],
                [t("position"), (projection) => formatNumber(projection.position), "right"],
                [t("events"), (projection) => formatNumber(projection.lag_events), "right"],
                [t("dead_letters"), (projection) => projection.dead_letters, "right"],
              ]}
            />
          </Panel>
        </>
      )}
    </Loaded>
  );
}

export function Operations() {
  const [token, setToken] = useState("");
  const enter = async (values: { token: string }) => {
    const entered = values.token.trim();
    // Checks the token, so that a wrong one is reported in the form.
    await asOperator(entered, api.get("/api/operations", {}));
    setToken(entered);
  };
  return (
    <Container component="main" py="lg">
      <Page
        title={title("operations")}
        tools={
          <>
            <Preferences />
            <Button component={Link} href="/" variant="default">
              {title("console")}
            </Button>
          </>
        }
      >
        {token ? (
          <Overview token={token} />
        ) : (
          <Card maw="26rem">
            <Form
              fields={[
                {
                  name: "token",
                  label: t("token"),
                  hint: t("tokenIs"),
                  kind: "password",
                  required: true,
                },
              ]}
              submit={t("enter")}
              onSubmit={enter}
            />
          </Card>
        )}
      </Page>
    </Container>
  );
}
