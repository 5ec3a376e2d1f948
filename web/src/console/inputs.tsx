import { Button, FileButton, TextInput } from "@mantine/core";
import { IconUpload } from "@tabler/icons-react";
import { useState } from "react";
import { commonText } from "../shared/i18n";

/** Reports a date only once its year has all four digits. */
export function DayInput({ day, onChange }: { day: string; onChange: (day: string) => void }) {
  return (
    <TextInput
      type="date"
      aria-label={commonText("date")}
      defaultValue={day}
      onChange={({ target }) => {
        if (/^2\d{3}-/.test(target.value)) {
          onChange(target.value);
        }
      }}
    />
  );
}

interface ChooseFileProps {
  label: string;
  accept: string;
  variant?: string;
  onChoose: (file: File) => void;
}

export function ChooseFile({ label, accept, variant, onChoose }: ChooseFileProps) {
  // The input is remounted after each choice, so that the same file can be chosen again once fixed.
  const [inputKey, setInputKey] = useState(0);
  const choose = (file: File | null) => {
    if (!file) {
      return;
    }
    setInputKey(inputKey + 1);
    onChoose(file);
  };
  return (
    <FileButton
      key={inputKey}
      accept={accept}
      inputProps={{ "aria-label": label }}
      onChange={choose}
    >
      {(props) => (
        <Button variant={variant} leftSection={<IconUpload size="1rem" />} {...props}>
          {label}
        </Button>
      )}
    </FileButton>
  );
}
export const SPREADSHEETS = ".csv,.tsv,.txt,.xls,.xlsx";
