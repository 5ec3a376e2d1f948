import { Anchor, Text } from "@mantine/core";

interface Props {
  label: string;
  detail: string;
  onClick: () => void;
}

/** A row's first cell, which opens the row. It saves a column, so that the list fits a phone. */
export function RowLink({ label, detail, onClick }: Props) {
  return (
    <Anchor component="button" ta="start" fz="sm" fw={600} onClick={onClick}>
      {label}{" "}
      <Text span display="block" size="xs" c="dimmed">
        {detail}
      </Text>
    </Anchor>
  );
}
