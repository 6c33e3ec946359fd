//! The options in force, as the status page lists them.

use std::time::Duration;

use bytesize::ByteSize;

use crate::dedup::ReferenceUse;
use crate::format::fields::FieldContent;
use crate::job::Job;
use crate::named::Named;
use crate::server::config::Config;

/// Each option's name and value. Those that are off are left out.
pub(in crate::server) fn describe_settings(
    job: &Job,
    config: &Config,
) -> Vec<(&'static str, String)> {
    let given = &job.settings.given;
    let fields = job.parser.fields();
    let limits = config.limits;
    let mut settings = Vec::from(job.settings.sketch.as_options());
    let mut add = |name, value: Option<String>| settings.extend(value.map(|value| (name, value)));
    let switch = |is_on: bool| is_on.then(|| "true".into());
    let list = |items: &[String]| (!items.is_empty()).then(|| items.join(", "));

    add(
        "threshold",
        given.radius.is_none().then(|| given.threshold.to_string()),
    );
    add("radius", Some(job.settings.radius.to_string()));
    add("verify", Some(given.verify().name().into()));
    add("extract", Some(given.extract.name().into()));
    add(
        fields.content.flag().trim_start_matches('-'),
        list(&fields.text),
    );
    add("html", switch(fields.content == FieldContent::Html));
    add("id-field", fields.id.clone());
    add("scope-field", fields.scope.clone());
    add("time-field", fields.time.clone());
    add("against", list(&job.reference_names()));
    add(
        "against-only",
        switch(job.reference_use() == ReferenceUse::Only),
    );
    add("contains", switch(job.seeks_references()));
    add("window", given.window.map(|count| count.to_string()));
    add("window-time", given.window_time.map(duration_as_text));
    add("refresh", switch(given.refresh));
    add("remember", Some(given.remember.name().into()));
    add("max-memory", Some(ByteSize(job.memory_limit).to_string()));
    add(
        "state",
        job.state.as_ref().map(|path| path.display().to_string()),
    );
    add("durability", Some(config.durability.name().into()));
    add(
        "max-body-size",
        Some(ByteSize(limits.body_bytes as u64).to_string()),
    );
    add("max-connections", Some(limits.connections.to_string()));
    add("client-timeout", Some(duration_as_text(limits.timeout)));
    add("allow-host", list(&config.allowed_hosts));
    settings
}

fn duration_as_text(duration: Duration) -> String {
    let millis = duration.as_millis();
    for (unit, name) in [
        (86_400_000, "d"),
        (3_600_000, "h"),
        (60_000, "m"),
        (1000, "s"),
    ] {
        if millis.is_multiple_of(unit) {
            return format!("{}{name}", millis / unit);
        }
    }
    format!("{millis}ms")
}
