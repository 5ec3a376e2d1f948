// The menu assistant.

import { Button, Group, Stack, Text, TextInput } from "@mantine/core";
import { type SubmitEvent, useState } from "react";
import type { Line } from "../service/lines";
import type { Dish } from "../service/menu";
import { api, type Schema, send } from "../shared/api";
import { language } from "../shared/i18n";
import { Empty, ProblemNotice, Tag } from "../shared/status";
import { Store, useStore } from "../shared/store";
import { useAttempt } from "../shared/useAttempt";
import { DishCard, DishPanel } from "./DishDetails";
import { t } from "./texts";

const exchanges = new Store<(Schema["ChatAnswer"] & { dinerId: string; question: string })[]>([]);
const scrollIntoView = (element: HTMLElement | null) =>
  element?.scrollIntoView({ block: "center" });

interface ChatProps {
  menu: Schema["Menu"];
  dinerId: string;
  onAdd: (line: Line) => void;
}

export function Chat({ menu, dinerId, onAdd }: ChatProps) {
  const [question, setQuestion] = useState("");
  const [open, setOpen] = useState<Dish>();
  const { isBusy, problem, attempt } = useAttempt();
  const conversation = useStore(exchanges).filter((exchange) => exchange.dinerId === dinerId);
  const ask = (event: SubmitEvent) => {
    event.preventDefault();
    void attempt(async () => {
      const answer = await send(api.post("/api/chat", {}, { question, lang: language.get() }));
      exchanges.set([...conversation, { ...answer, dinerId, question }]);
      setQuestion("");
    });
  };
  const cards = (dishes: Dish[]) =>
    dishes.map((dish) => (
      <DishCard key={dish.id} menu={menu} dish={dish} onOpen={() => setOpen(dish)} />
    ));
  return (
    <>
      {!conversation.length && <Empty>{t("askAbout")}</Empty>}
      <Stack role="log">
        {conversation.map(
          ({ question, answer, is_generated, dishes, withheld, sources }, index) => (
            <Stack key={index} component="article">
              <div className="notice" data-tone="teal" style={{ alignSelf: "flex-end" }}>
                {question}
              </div>
              <Text ref={scrollIntoView}>
                {answer} {is_generated && <Tag>{t("generated")}</Tag>}
              </Text>
              {sources.map(
                ({ quote }) =>
                  quote && (
                    <div
                      key={quote}
                      className="notice"
                      data-tone="gray"
                      style={{ whiteSpace: "pre-line" }}
                    >
                      {quote}
                    </div>
                  ),
              )}
              {cards(dishes)}
              {withheld.length > 0 && <Text fw={600}>{t("withheld")}</Text>}
              {cards(withheld)}
              {sources.length > 0 && (
                <Text size="sm" c="dimmed">
                  {t("sources", {
                    names: [...new Set(sources.map((source) => source.name))].join(", "),
                  })}
                </Text>
              )}
            </Stack>
          ),
        )}
      </Stack>
      <ProblemNotice problem={problem} />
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
        <DishPanel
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
