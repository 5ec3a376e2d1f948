import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import org.javarosa.core.model.Constants;
import org.javarosa.core.model.SelectChoice;
import org.javarosa.core.model.data.IAnswerData;
import org.javarosa.core.model.data.MultipleItemsData;
import org.javarosa.core.model.data.SelectOneData;
import org.javarosa.core.model.instance.TreeElement;
import org.javarosa.core.model.instance.TreeReference;
import org.javarosa.form.api.FormEntryController;
import org.javarosa.form.api.FormEntryPrompt;
import org.javarosa.model.xform.XFormsModule;
import org.javarosa.test.Scenario;
import org.javarosa.xform.util.XFormAnswerDataParser;
import org.javarosa.xform.util.XFormAnswerDataSerializer;

/**
 * Has JavaRosa, the engine of ODK Collect, fill in XForms at random: Fill TIMES FORM.xml...
 *
 * <p>FORM.xml.N.tsv gets a line for each thing that was done, and then one for each row and value that resulted.
 */
public class Fill {
  private final Random random;
  private final List<String> lines = new ArrayList<>();

  Fill(int seed) {
    // Small seeds give alike first draws.
    random = new Random(new Random(seed).nextLong());
  }

  public static void main(String[] args) throws Exception {
    new XFormsModule().registerModule();
    for (String file : List.of(args).subList(1, args.length)) {
      for (int seed = 0; seed < Integer.parseInt(args[0]); seed++) {
        Fill fill = new Fill(seed);
        try {
          fill.walk(Scenario.init(new File(file)));
        } catch (RuntimeException error) {
          fill.write("error", error.toString().replaceAll("\\s+", " "));
        }
        Files.write(Path.of(file + "." + seed + ".tsv"), fill.lines);
      }
    }
  }

  private void write(String... cells) {
    lines.add(String.join("\t", cells));
  }

  private void walk(Scenario scenario) {
    FormEntryController form = scenario.getFormEntryController();
    int event;
    while ((event = form.stepToNextEvent()) != FormEntryController.EVENT_END_OF_FORM) {
      TreeReference at = form.getModel().getFormIndex().getReference();
      if (event == FormEntryController.EVENT_PROMPT_NEW_REPEAT && at.getMultLast() < random.nextInt(4)) {
        form.newRepeat();
        write("add", at.toString(true));
      } else if (event == FormEntryController.EVENT_QUESTION) {
        answer(form, at);
      }
    }
    form.finalizeFormEntry();
    dump(scenario.getFormDef().getMainInstance().getRoot());
  }

  private void answer(FormEntryController form, TreeReference at) {
    FormEntryPrompt prompt = form.getModel().getQuestionPrompt();
    boolean isOne = prompt.getControlType() == Constants.CONTROL_SELECT_ONE;
    boolean isMany = prompt.getControlType() == Constants.CONTROL_SELECT_MULTI;
    List<SelectChoice> choices = new ArrayList<>(isOne || isMany ? prompt.getSelectChoices() : List.of());
    write("shown", at.toString(true), String.join(" ", choices.stream().map(SelectChoice::getValue).toList()));
    if (prompt.isReadOnly() || random.nextInt(5) == 0 || ((isOne || isMany) && choices.isEmpty())) {
      return;
    }

    Collections.shuffle(choices, random);
    IAnswerData data;
    if (isOne) {
      data = new SelectOneData(choices.get(0).selection());
    } else if (isMany) {
      List<SelectChoice> chosen = choices.subList(0, 1 + random.nextInt(choices.size()));
      data = new MultipleItemsData(chosen.stream().map(SelectChoice::selection).toList());
    } else {
      data = XFormAnswerDataParser.getAnswerData(anyValue(prompt.getDataType()), prompt.getDataType(), null);
    }
    boolean isAllowed = form.answerQuestion(data, true) == FormEntryController.ANSWER_OK;
    write(isAllowed ? "answer" : "refused", at.toString(true), text(data));
  }

  private String anyValue(int type) {
    return switch (type) {
      case Constants.DATATYPE_INTEGER -> pick("0", "1", "2", "3", "4", "-2", "17");
      case Constants.DATATYPE_DECIMAL -> pick("0", "0.1", "2.5", "-1.25", "3", "1.005");
      case Constants.DATATYPE_DATE -> pick("2026-03-01", "2024-02-29", "2026-07-15", "1969-12-31");
      case Constants.DATATYPE_DATE_TIME -> pick("2026-03-01T23:30:00.000-05:00", "2026-07-15T00:15:00.000-04:00");
      case Constants.DATATYPE_GEOPOINT -> pick("14.5 -90.5 100 4", "-1.28 36.82 1700.5 4.5");
      default -> pick("a", "b  a", "Ñandú", "<b>&");
    };
  }

  private String pick(String... values) {
    return values[random.nextInt(values.length)];
  }

  private static String text(IAnswerData data) {
    return String.valueOf(new XFormAnswerDataSerializer().serializeAnswerData(data));
  }

  private void dump(TreeElement element) {
    if (!element.isRelevant() || element.getMult() == TreeReference.INDEX_TEMPLATE || element.getName().equals("meta")) {
      return;
    }
    if (element.isRepeatable()) {
      write("row", element.getRef().toString(true));
    } else if (element.getValue() != null) {
      write("value", element.getRef().toString(true), text(element.getValue()));
    }
    for (int child = 0; child < element.getNumChildren(); child++) {
      dump(element.getChildAt(child));
    }
  }
}
