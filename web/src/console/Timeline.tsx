// Replays one entity's events step by step.

import { Button, Card, Group, SimpleGrid, Slider, Text } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { IconChevronLeft, IconChevronRight } from "@tabler/icons-react";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { Link } from "wouter";
import { api, type Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { formatDateTime } from "../shared/format";
import { commonText } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { Loaded } from "../shared/status";
import { actorName } from "./actorName";
import { t } from "./auditTexts";
import { Changes } from "./Changes";
import { JsonView } from "./JsonView";
import { Page, Panel } from "./layout";
import { labelSealedChange } from "./sealed";

function Steps({ stream, steps }: Schema["Replay"]) {
  const [stepNumber, setStepNumber] = useState(steps.length);
  const step = steps[stepNumber - 1]!;
  const [settled] = useDebouncedValue(stepNumber, 100);
  const snapshot = useGet(
    api.get("/api/audit/streams/{stream}", { stream, as_of: `${steps[settled - 1]!.position}` }),
    {
      placeholderData: keepPreviousData,
    },
  );
  return (
    <>
      <Card>
        <Group wrap="nowrap">
          <IconButton
            icon={IconChevronLeft}
            label={commonText("previous")}
            variant="default"
            disabled={stepNumber === 1}
            action={() => setStepNumber(stepNumber - 1)}
          />
          <Slider
            flex={1}
            min={1}
            max={Math.max(2, steps.length)}
            disabled={steps.length === 1}
            value={stepNumber}
            onChange={setStepNumber}
            thumbLabel={t("timeline")}
            label={(value) => steps[value - 1]?.type}
            marks={steps.length > 60 ? [] : steps.map((_, index) => ({ value: index + 1 }))}
          />
          <IconButton
            icon={IconChevronRight}
            label={commonText("next")}
            variant="default"
            disabled={stepNumber === steps.length}
            action={() => setStepNumber(stepNumber + 1)}
          />
        </Group>
        <Text fw={650} size="lg" mt="sm">
          {step.type}
        </Text>
        <Text c="dimmed">
          {[
            t("step", { n: stepNumber, all: steps.length }),
            actorName(step),
            formatDateTime(step.recorded_at, "medium"),
            `${t("position")} ${step.position}`,
          ].join(" · ")}
        </Text>
      </Card>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Panel title={t("changed")}>
          <Changes key={stepNumber} changes={step.changes.map(labelSealedChange)} />
        </Panel>
        <Panel title={t("state")}>
          <Card
            mah="60vh"
            style={{ overflow: "auto" }}
            tabIndex={0}
            opacity={snapshot.data?.version === step.version ? 1 : 0.8}
          >
            <Loaded query={snapshot}>{(replay) => <JsonView value={replay.state} />}</Loaded>
          </Card>
        </Panel>
      </SimpleGrid>
    </>
  );
}

export function Timeline({ stream }: { stream: string }) {
  const history = useGet(api.get("/api/audit/streams/{stream}", { stream }));
  return (
    <Page
      title={t("timeline")}
      tools={
        <Button component={Link} href="/" variant="default">
          {commonText("back")}
        </Button>
      }
    >
      <JsonView value={stream} />
      <Loaded query={history}>{(replay) => <Steps {...replay} />}</Loaded>
    </Page>
  );
}
