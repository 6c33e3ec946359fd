//! The *cells* of one column in some rows, as Parquet stores them.
//!
//! A row has at least one cell in each column, and more if the column is in a list. A cell has two
//! levels. Its *definition* says how many of the optional and repeated fields above it are present,
//! and it has a value only if all are. Its *repetition* says which list it continues, and is zero
//! where a row starts.

use std::ops::Range;

use parquet::column::reader::ColumnReader;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

#[derive(Clone)]
pub(super) enum Values {
    Bool(Vec<bool>),
    Int32(Vec<i32>),
    Int64(Vec<i64>),
    Int96(Vec<Int96>),
    Float(Vec<f32>),
    Double(Vec<f64>),
    Bytes(Vec<ByteArray>),
    FixedBytes(Vec<FixedLenByteArray>),
}

#[derive(Clone)]
pub(super) struct Cells {
    len: usize,
    /// The definition of a cell that has a value.
    max_definition: i16,
    /// Empty if every cell has a value.
    definitions: Vec<i16>,
    /// Empty if the column is in no list.
    repetitions: Vec<i16>,
    pub values: Values,
}

/// A place among cells. Cells without a value make the two counts differ.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub cell: usize,
    pub value: usize,
}

impl Cells {
    /// Reads up to `max_rows`, and returns how many there were.
    pub(super) fn read(
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
        max_rows: usize,
    ) -> Result<(Self, usize)> {
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        macro_rules! read_as {
            ($variant:path, $reader:ident) => {{
                let mut values = Vec::new();
                let (defined, repeated) = (Some(&mut definitions), Some(&mut repetitions));
                let counts = $reader.read_records(max_rows, defined, repeated, &mut values)?;
                ($variant(values), counts)
            }};
        }
        let (values, (rows, _value_count, len)) = match reader {
            ColumnReader::BoolColumnReader(typed) => read_as!(Values::Bool, typed),
            ColumnReader::Int32ColumnReader(typed) => read_as!(Values::Int32, typed),
            ColumnReader::Int64ColumnReader(typed) => read_as!(Values::Int64, typed),
            ColumnReader::Int96ColumnReader(typed) => read_as!(Values::Int96, typed),
            ColumnReader::FloatColumnReader(typed) => read_as!(Values::Float, typed),
            ColumnReader::DoubleColumnReader(typed) => read_as!(Values::Double, typed),
            ColumnReader::ByteArrayColumnReader(typed) => read_as!(Values::Bytes, typed),
            ColumnReader::FixedLenByteArrayColumnReader(typed) => {
                read_as!(Values::FixedBytes, typed)
            }
        };

        let are_within =
            |levels: &[i16], max: i16| levels.iter().all(|level| (0..=max).contains(level));
        let is_sound = are_within(&definitions, column.max_def_level())
            && are_within(&repetitions, column.max_rep_level())
            && repetitions.first().is_none_or(|&first| first == 0);
        if !is_sound {
            return Err(ParquetError::General("its levels are out of range".into()));
        }
        let max_definition = column.max_def_level();
        Ok((
            Self {
                len,
                max_definition,
                definitions,
                repetitions,
                values,
            },
            rows,
        ))
    }

    /// For an optional member of an optional struct that is always there.
    pub(super) fn of_optional_member(
        is_present: impl Iterator<Item = bool>,
        values: Values,
    ) -> Self {
        let definitions: Vec<i16> = is_present
            .map(|is_present| 1 + i16::from(is_present))
            .collect();
        Self {
            len: definitions.len(),
            max_definition: 2,
            definitions,
            repetitions: Vec::new(),
            values,
        }
    }

    /// Past the end, nothing is present.
    #[inline]
    pub(super) fn definition(&self, at: Cursor) -> i16 {
        match self.definitions.get(at.cell) {
            Some(&definition) => definition,
            None if at.cell < self.len => self.max_definition,
            None => -1,
        }
    }

    #[inline]
    pub(super) fn repetition(&self, at: Cursor) -> i16 {
        self.repetitions.get(at.cell).copied().unwrap_or(0)
    }

    #[inline]
    pub(super) fn skip_cell(&self, at: &mut Cursor) {
        at.value += usize::from(self.definition(*at) == self.max_definition);
        at.cell += 1;
    }

    /// `at` is at the start of a row.
    #[inline]
    pub(super) fn skip_rows(&self, at: &mut Cursor, rows: usize) {
        for _ in 0..rows {
            self.skip_cell(at);
            while self.repetition(*at) > 0 {
                self.skip_cell(at);
            }
        }
    }

    /// The cells of the rows in each of `spans`, which are in order and do not overlap.
    pub(super) fn stretches(&self, spans: &[Range<usize>]) -> impl Iterator<Item = Range<Cursor>> {
        let mut at = Cursor::default();
        let mut rows_passed = 0;
        spans.iter().map(move |span| {
            self.skip_rows(&mut at, span.start - rows_passed);
            let start = at;
            self.skip_rows(&mut at, span.len());
            rows_passed = span.end;
            start..at
        })
    }

    pub(super) fn write(&self, spans: &[Range<usize>], writer: &mut ColumnWriter) -> Result<()> {
        for stretch in self.stretches(spans) {
            self.write_between(stretch.start, stretch.end, writer)?;
        }
        Ok(())
    }

    fn write_between(&self, start: Cursor, end: Cursor, writer: &mut ColumnWriter) -> Result<()> {
        let definitions = self.definitions.get(start.cell..end.cell);
        let repetitions = self.repetitions.get(start.cell..end.cell);
        macro_rules! write_to {
            ($writer:ident, $values:ident) => {
                $writer.write_batch(&$values[start.value..end.value], definitions, repetitions)?
            };
        }
        match (writer, &self.values) {
            (ColumnWriter::BoolColumnWriter(typed), Values::Bool(all)) => write_to!(typed, all),
            (ColumnWriter::Int32ColumnWriter(typed), Values::Int32(all)) => write_to!(typed, all),
            (ColumnWriter::Int64ColumnWriter(typed), Values::Int64(all)) => write_to!(typed, all),
            (ColumnWriter::Int96ColumnWriter(typed), Values::Int96(all)) => write_to!(typed, all),
            (ColumnWriter::FloatColumnWriter(typed), Values::Float(all)) => write_to!(typed, all),
            (ColumnWriter::DoubleColumnWriter(typed), Values::Double(all)) => write_to!(typed, all),
            (ColumnWriter::ByteArrayColumnWriter(typed), Values::Bytes(all)) => {
                write_to!(typed, all)
            }
            (ColumnWriter::FixedLenByteArrayColumnWriter(typed), Values::FixedBytes(all)) => {
                write_to!(typed, all)
            }
            _ => unreachable!("inputs share an output only if their columns have the same types"),
        };
        Ok(())
    }
}
