import { OperationalError } from "../log.js";
import { csvOf } from "../reports/csv.js";
import { DETAILS_COLUMNS, detailsRows, type Row, TOTALS_COLUMNS, totalsRows } from "../reports/rows.js";
import { print, withProgress } from "./output.js";
import { chosenReceivers, dayOf } from "./receiver-days.js";
import { tablesOf } from "./table.js";
import type { TotalsOptions } from "./totals.js";
import { withStore } from "./with-store.js";

export function runTotals(options: TotalsOptions): Promise<void> {
  const { from, to = from, sender, details, format } = options;
  return withStore(options, async ({ store, routing, audit }) => {
    const spans = chosenReceivers(routing, options.receiver).map((receiver) => ({
      receiver: receiver.name,
      sender,
      startDate: dayOf(receiver, from),
      endDate: dayOf(receiver, to),
    }));
    if (spans.some(({ startDate, endDate }) => startDate > endDate))
      throw new OperationalError("--to is before --from.");
    await audit({ action: "search", route: "claimwire totals", receiver: options.receiver, sender });

    await store.database.transaction(async (transaction) => {
      async function* everySpan(): AsyncIterable<Row[]> {
        for (const span of spans) yield* (details ? detailsRows : totalsRows)(transaction, span);
      }
      const batches = withProgress("rows", everySpan());
      if (format === "csv") await print(csvOf(details ? DETAILS_COLUMNS : TOTALS_COLUMNS, batches));
      else
        await print(
          format === "json" ? jsonOf(batches) : tablesOf(batches, "Nothing was booked on these days."),
        );
    }, 0);
  });
}

async function* jsonOf(batches: AsyncIterable<Row[]>): AsyncIterable<string> {
  let before = "[\n";
  for await (const rows of batches) {
    yield before + rows.map((row) => JSON.stringify(row)).join(",\n");
    before = ",\n";
  }
  yield before === ",\n" ? "\n]\n" : "[]\n";
}
