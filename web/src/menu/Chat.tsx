// The menu assistant.

import { Button, Group, Stack, Text, TextInput } from "@mantine/core";
import { type SubmitEvent, useState } from "react";
import type { Dish, Line } from "../service/orders";
import { api, type Schema, send } from "../shared/api";
import { useAttempt } from "../shared/commands";
import { language } from "../shared/i18n";
import { Store, useStore } from "../shared/store";
import { Empty, Refused, Tag } from "../shared/ui";
import { DishCard, DishSheet } from "./Dishes";
import { t } from "./texts";

const exchanges = new Store<(Schema["ChatAnswer"] & { dinerId: string; question: string })[]>([]);
const reveal = (element: HTMLElement | null) => element?.scrollIntoView({ block: "center" });

export function Chat({ menu, dinerId, onAdd }: { menu: Schema["Menu"]; dinerId: string; onAdd: (line: Line) => void }) {
  const [[question, setQuestion], [open, setOpen]] = [useState(""), useState<Dish>()];
  const { isBusy, problem, attempt } = useAttempt();
  const own = useStore(exchanges).filter((it) => it.dinerId === dinerId);
  const ask = (event: SubmitEvent) => {
    event.preventDefault();
    void attempt(async () => {
      const answer = await send(api.post("/api/chat", {}, { question, lang: language.get() }));
      exchanges.set([...own, { ...answer, dinerId, question }]);
      setQuestion("");
    });
  };
  const cards = (dishes: Dish[]) =>
    dishes.map((it) => <DishCard key={it.id} menu={menu} dish={it} onOpen={() => setOpen(it)} />);
  return (
    <>
      {!own.length && <Empty>{t("askAbout")}</Empty>}
      <Stack role="log">
        {own.map(({ question, answer, is_generated, dishes, withheld, sources }, n) => (
          <Stack key={n} component="article">
            <div className="notice" data-tone="teal" style={{ alignSelf: "flex-end" }}>
              {question}
            </div>
            <Text ref={reveal}>
              {answer} {is_generated && <Tag>{t("generated")}</Tag>}
            </Text>
            {sources.map(
              ({ quote }) =>
                quote && (
                  <div key={quote} className="notice" data-tone="gray" style={{ whiteSpace: "pre-line" }}>
                    {quote}
                  </div>
                ),
            )}
            {cards(dishes)}
            {withheld.length > 0 && <Text fw={600}>{t("withheld")}</Text>}
            {cards(withheld)}
            {sources.length > 0 && (
              <Text size="sm" c="dimmed">
                {t("sources", { names: [...new Set(sources.map((it) => it.name))].join(", ") })}
              </Text>
            )}
          </Stack>
        ))}
      </Stack>
      <Refused problem={problem} />
      <form onSubmit={ask}>
        <Group wrap="nowrap" gap="xs">
          <TextInput
            flex={1}
            required
            maxLength={500}
            aria-label={t("question")}
            placeholder={t("question")}
            value={question}
            onChange={(event) => setQuestion(event.target.value)}
          />
          <Button type="submit" flex="none" loading={isBusy}>
            {t("ask")}
          </Button>
        </Group>
      </form>
      {open && (
        <DishSheet
          menu={menu}
          dish={open}
          onChoose={(line) => {
            onAdd(line);
            setOpen(undefined);
          }}
          onClose={() => setOpen(undefined)}
        />
      )}
    </>
  );
}
