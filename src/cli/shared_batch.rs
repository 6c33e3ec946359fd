//! The options of `dyft batch` that a run spread over machines takes.

use clap::{CommandFactory, FromArgMatches};

use super::options::{FieldOptions, InputOptions, OutputOptions, RunOptions, SimilarityOptions};
use super::units::{self, Limit};
use crate::Settings;
use crate::engine::Rules;
use crate::failure::{Failure, Result};
use crate::format::fields::FieldPaths;
use crate::format::input::Opener;
use crate::pipeline::parse::{Keep, Parser};
use crate::pipeline::render::Renderer;
use crate::pipeline::{self, Pipeline};

#[derive(clap::Parser)]
#[command(
    name = "dyft_dedup.ray",
    no_binary_name = true,
    override_usage = "python -m dyft_dedup.ray INPUT... --output DIR [OPTIONS]"
)]
struct Options {
    #[command(flatten)]
    similarity: SimilarityOptions,
    #[command(flatten)]
    fields: FieldOptions,
    #[arg(long)]
    scope_field: Option<String>,
    /// High enough that only a templated site of thousands of pages reaches it.
    #[arg(long, value_parser = units::limit, default_value = "20000")]
    max_candidates: Limit,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    run: RunOptions,
}

pub(crate) struct SharedBatch {
    pub rules: Rules,
    pub parser: Parser,
    pub reading: Opener,
    pub renderer: Renderer,
    workers: rayon::ThreadPool,
}

impl SharedBatch {
    pub(crate) fn parse(arguments: Vec<String>) -> Result<Self> {
        let matches = Options::command()
            .try_get_matches_from(&arguments)
            .and_then(|matches| Options::from_arg_matches(&matches));
        let options = matches.map_err(|error| {
            Failure::Usage(error.to_string().trim_start_matches("error: ").into())
        })?;
        if let Some(flag) = arguments.iter().find(|flag| {
            ["--config", "--timings", "--threads"]
                .iter()
                .any(|name| flag.starts_with(name))
        }) {
            return Err(Failure::Usage(format!("{flag} is not available on Ray")));
        }
        let rules = Rules::new(Settings {
            max_candidates: options.max_candidates.0,
            ..options.similarity.resolve(None)
        })?;
        let fields = FieldPaths {
            scope: options.scope_field,
            ..options.fields.resolve(&rules.settings)?
        };
        let reading = options.run.reading(&options.input, 0);
        let (parser, renderer) = (
            Parser::new(&rules, fields, Keep::First, reading.max_record_size),
            options.output.renderer(&options.input, true)?,
        );
        // Each task has one processor.
        Ok(Self {
            rules,
            parser,
            reading,
            renderer,
            workers: pipeline::workers(1)?,
        })
    }

    pub(crate) fn pipeline(&self) -> Pipeline<'_> {
        Pipeline {
            reading: &self.reading,
            parser: &self.parser,
            workers: &self.workers,
        }
    }
}
