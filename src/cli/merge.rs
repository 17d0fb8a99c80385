//! `aipwatch merge`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail, ensure};

use super::output::{Output, Print};
use crate::batch::{judge_again, settings_for};
use crate::formats::Overwrite;
use crate::records::SoundingResult;
use crate::store::inversion_folder::{Manifest, Shard};
use crate::store::{Results, check_settings};

#[derive(clap::Args)]
pub struct Args {
    /// The folders that `invert --shard` wrote, in any order
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the results and the reflight list of the whole survey
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Also print one result a line as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let first = &args.shards[0];
    let mut manifest = Manifest::read(first)?;
    let settings = settings_for(first, None)?;
    let mut shards = BTreeMap::new();
    for folder in &args.shards {
        let (own, name) = (Manifest::read(folder)?, folder.display());
        let is_out = folder.canonicalize().ok() == args.out.canonicalize().ok();
        ensure!(!is_out || own.shard == Shard::WHOLE, "{name} is one of the shards; choose another --out");
        let other_count = (own.shard.count != manifest.shard.count).then(|| format!("shard {}", own.shard));
        if let Some(difference) = own.difference(&manifest).or(other_count) {
            bail!("{name} is not of the same run as {} ({difference})", first.display());
        }
        check_settings(folder, &settings).context("the shards' settings differ")?;
        let count = Results::open(folder)?.count_soundings()?;
        ensure!(own.finished == Some(count), "{name} is not finished; repeat its command");
        ensure!(shards.insert(own.shard.index, Results::open(folder)?).is_none(), "shard {} is given twice", own.shard);
    }
    if let Some(index) = (1..=manifest.shard.count).find(|index| !shards.contains_key(index)) {
        bail!("shard {} is missing", Shard { index, ..manifest.shard });
    }

    (manifest.shard, manifest.finished) = (Shard::WHOLE, None);
    let mut output = Output::new(if args.json { Print::Json } else { Print::Nothing });
    output.save_in(&args.out, &settings, manifest, args.overwrite)?;
    // An anomaly stands out from its neighbours, which other shards held.
    let threads = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
    let mut pipeline =
        judge_again(std::iter::from_fn(|| earliest(&mut shards).transpose()), &settings, threads, |result| {
            output.known(result.station.sounding, |known| known.effort == result.effort);
            output.put(&result)
        })?;
    let count = output.count();
    output.finish(&pipeline.flags.alerts())?;
    tracing::info!("{count} soundings from {} shards are in {}", shards.len(), args.out.display());
    Ok(ExitCode::SUCCESS)
}

fn earliest(shards: &mut BTreeMap<u32, Results>) -> anyhow::Result<Option<SoundingResult>> {
    let mut with_more = Vec::new();
    for results in shards.values_mut() {
        with_more.extend(results.next_sounding()?.map(|sounding| (sounding, results)));
    }
    let Some((_, results)) = with_more.into_iter().min_by_key(|(sounding, _)| *sounding) else { return Ok(None) };
    // A damaged line that was since found again names no sounding; one that names a sounding is fatal.
    results.skip_unnamed();
    results.next().transpose()
}
