// For whoever runs the deployment. It spans tenants, so it takes the operator's token and no login.

import { Button, Card, Container, Progress } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { Link } from "wouter";
import { api, type Call, NOBODY, type Schema, send } from "../shared/api";
import { Form } from "../shared/dialogs";
import { moment, number } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { Act, Loaded, Notice, Preferences, Tag, type Tone } from "../shared/ui";
import { Data, Figure, List, Page, Panel } from "./parts";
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
  send({ ...call, headers: { "X-Operator-Token": token } }, { as: NOBODY });

function Overview({ token }: { token: string }) {
  const query = useQuery({
    queryKey: ["operations"],
    queryFn: () => asOperator(token, api.get("/api/operations", {})),
    refetchInterval: 2000,
  });
  const retry = (position: number) =>
    asOperator(token, api.post("/api/operations/dead-letters/{position}/retry", { position: `${position}` })).then(() =>
      query.refetch(),
    );
  return (
    <Loaded query={query}>
      {({ lag, projections, dead_letters }) => (
        <>
          {query.error && <Notice>{word("reconnecting")}</Notice>}
          <div className="tiles">
            {(["position", "events", "seconds", "dead_letters"] as const).map((key) => (
              <Figure key={key} label={t(key)}>
                {number(Math.round(lag[key]))}
              </Figure>
            ))}
          </div>
          <Panel title={t("dead_letters")}>
            <List
              rows={dead_letters}
              empty={t("none")}
              actions={(it) => (
                <Act size="xs" on={() => retry(it.position)}>
                  {word("retry")}
                </Act>
              )}
              columns={[
                [t("position"), (it) => it.position],
                [word("date"), (it) => moment(it.parked_at)],
                [t("event"), (it) => <Data value={`${it.type}\n${it.stream}`} />],
                [word("reason"), (it) => <Data value={it.error} />],
              ]}
            />
          </Panel>
          <Panel title={t("projections")}>
            <List
              rows={projections}
              columns={[
                [word("name"), (it) => it.name],
                [
                  word("status"),
                  (it) => (
                    <>
                      <Tag tone={TONES[it.state]}>{t(it.state)}</Tag>
                      {it.rebuilt_through != null && (
                        <Progress
                          mt={4}
                          aria-label={t("rebuilding")}
                          value={(100 * it.rebuilt_through) / (lag.position + lag.events)}
                        />
                      )}
                      {it.last_error && <Data value={it.last_error} />}
                    </>
                  ),
                ],
                [t("position"), (it) => number(it.position), "right"],
                [t("events"), (it) => number(it.lag_events), "right"],
                [t("dead_letters"), (it) => it.dead_letters, "right"],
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
  const enter = ({ token }: { token: string }) =>
    asOperator(token.trim(), api.get("/api/operations", {})).then(() => setToken(token.trim()));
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
              fields={[{ name: "token", label: t("token"), hint: t("tokenIs"), kind: "password", required: true }]}
              submit={t("enter")}
              onSubmit={enter}
            />
          </Card>
        )}
      </Page>
    </Container>
  );
}
