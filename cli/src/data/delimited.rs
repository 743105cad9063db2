//! CSV and TSV. The delimiter and the header are those that name the most slots.

use super::cell::Decimal;
use super::kind::{Kind, Slot};
use super::number::{self, Mark};
use super::{Data, Fault, Format, Row};

/// How many rows may stand above the header.
const TITLE_LIMIT: usize = 30;

/// A row that is added to the text. If it is not read as a row of its own, a quote has swallowed it.
const END: &str = "\u{0}";

type Line = (u64, Vec<String>);

/// The rows that are not empty, each cell without the blanks around it.
fn lines(text: &str, delimiter: u8) -> impl Iterator<Item = Line> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let line = |record: csv::StringRecord| {
        let (line, start) = record
            .position()
            .map_or((1, 0), |at| (at.line(), at.byte() as usize));
        let skipped = text.as_bytes()[start..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        (
            line + skipped as u64,
            record.iter().map(|cell| cell.trim().to_owned()).collect(),
        )
    };
    reader
        .into_records()
        .flatten()
        .map(line)
        .filter(|(_, cells): &Line| cells.iter().any(|cell| !cell.is_empty()))
}

/// The delimiter, and the number of rows above the header.
fn dialect(data: &Data, kind: &Kind) -> Option<(u8, usize)> {
    let delimiters = if data.table.format == Format::Tsv {
        *b"\t,;|"
    } else {
        *b",;\t|"
    };
    let mut best = None;
    for delimiter in delimiters {
        for (above, (_, cells)) in lines(&data.text, delimiter).take(TITLE_LIMIT).enumerate() {
            let mut named =
                Vec::from_iter(cells.iter().filter_map(|cell| Some(kind.slot(cell)?.name)));
            named.sort();
            named.dedup();
            if named.len() > best.map_or(0, |(most, _)| most) {
                best = Some((named.len(), (delimiter, above)));
            }
        }
    }
    best.map(|(_, dialect)| dialect)
}

pub(super) fn read(data: &Data, kind: &Kind) -> Result<Vec<Row>, Fault> {
    let (delimiter, above) = dialect(data, kind).ok_or_else(|| (1, kind.no_header()))?;
    let mut rows = Vec::from_iter(lines(&format!("{}\n{END}", data.text), delimiter).skip(above));
    if let Some((line, _)) = rows.pop().filter(|(_, cells)| cells != &[END]) {
        return Err((line, "a quote in this row is never closed".into()));
    }
    let mut rows = rows.into_iter();
    let (line, header) = rows.next().unwrap_or_default();
    let slots = columns(data, kind, &header).map_err(|problem| (line, problem))?;
    let mut rows = Vec::from_iter(rows.filter(|(_, cells)| *cells != header));
    if let Some((line, _)) = rows.pop_if(|(_, cells)| is_total(cells)) {
        crate::note(format_args!(
            "note: {}:{line}: this row of totals is left out",
            data.table.path.display()
        ));
    }

    let cells_of = |column: usize| {
        rows.iter()
            .filter_map(move |(_, cells)| cells.get(column).map(String::as_str))
    };
    let numeric =
        (0..slots.len()).filter(|&column| slots[column].as_ref().is_some_and(Slot::takes_numbers));
    let in_file = number::shown_by(numeric.flat_map(cells_of));
    let likely = Decimal::Likely(if delimiter == b';' {
        Mark::Comma
    } else {
        Mark::Point
    });
    let decimal = |column| {
        data.decimal
            .or_else(|| number::shown_by(cells_of(column)))
            .or(in_file)
            .map_or(likely, Decimal::Known)
    };
    let decimals = Vec::from_iter((0..slots.len()).map(decimal));

    let width = header
        .iter()
        .rposition(|heading| !heading.is_empty())
        .map_or(0, |last| last + 1);
    let row = |(line, cells): &Line| {
        if cells.len() < width || cells[width..].iter().any(|cell| !cell.is_empty()) {
            return Err((
                *line,
                format!(
                    "this row has {} cells, and the header has {width}",
                    cells.len()
                ),
            ));
        }
        let given = cells
            .iter()
            .zip(&slots)
            .zip(&decimals)
            .filter(|((cell, _), _)| !cell.is_empty());
        let given =
            given.filter_map(|((cell, slot), decimal)| Some((slot.as_ref()?, cell, *decimal)));
        let values = given.map(|(slot, cell, decimal)| {
            Ok((
                slot.name.clone(),
                slot.read(cell, decimal)
                    .map_err(|problem| (*line, problem))?,
            ))
        });
        Ok((*line, values.collect::<Result<_, Fault>>()?))
    };
    rows.iter().map(row).collect()
}

/// Whether a row has only a word such as `Total`, and then numbers.
fn is_total(cells: &[String]) -> bool {
    const WORDS: [&str; 9] = [
        "total",
        "totals",
        "grand total",
        "sum",
        "summe",
        "gesamt",
        "totale",
        "totaal",
        "итого",
    ];
    let mut given = cells.iter().filter(|cell| !cell.is_empty());
    let is_number = |cell: &String| {
        number::read(cell, Mark::Point)
            .or_else(|| number::read(cell, Mark::Comma))
            .is_some()
    };
    given
        .next()
        .is_some_and(|label| WORDS.contains(&label.trim_end_matches(':').to_lowercase().as_str()))
        && given.all(is_number)
}

fn columns(data: &Data, kind: &Kind, header: &[String]) -> Result<Vec<Option<Slot>>, String> {
    let slots = Vec::from_iter(header.iter().map(|heading| kind.slot(heading)));
    let mut given = Vec::new();
    for Slot { name, .. } in slots.iter().flatten() {
        if given.contains(name) {
            return Err(format!("two columns are for the slot `{name}`"));
        }
        given.push(name.clone());
    }
    let unknown = header
        .iter()
        .zip(&slots)
        .filter(|(heading, slot)| slot.is_none() && !heading.is_empty());
    unknown
        .into_iter()
        .try_for_each(|(heading, _)| kind.leave_out(&data.table.path, heading, &given))?;
    Ok(slots)
}
