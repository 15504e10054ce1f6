//! The flags by which a command tightens, widens or lifts what the guard holds a batch to.

use crate::types::{
    Bounds, Decimal, Error, Health, Millionths, Overrides, Result, StatedAmount, Untrusted,
    parse_address,
};

#[derive(clap::Args)]
pub struct Flags {
    /// Lift the guard's findings about this address; give it once for each
    #[arg(long, value_name = "ADDRESS")]
    allow: Vec<String>,
    /// The most of a token that may leave, as in "100 USDC"; give it once for each
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    max_out: Vec<String>,
    /// The least of a token that must arrive, as in "0.03 WETH"; give it once for each
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    min_in: Vec<String>,
    /// The share of what leaves that may be lost, as in 10%
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true)]
    max_loss: Option<String>,
    /// The lowest health factor that the batch may lead to, as in 1.05
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    min_health: Option<String>,
}

impl Flags {
    pub fn parse(&self) -> Result<Overrides> {
        let lifted: Result<_> = self.allow.iter().map(|word| parse_address(word)).collect();
        let max_loss = self.max_loss.as_deref().map(parse_loss).transpose();
        let min_health = self.min_health.as_deref().map(parse_health).transpose();
        Ok(Overrides {
            lifted: lifted.map_err(within("--allow"))?,
            bounds: Bounds {
                max_out: parse_amounts(&self.max_out).map_err(within("--max-out"))?,
                min_in: parse_amounts(&self.min_in).map_err(within("--min-in"))?,
                max_loss: max_loss.map_err(within("--max-loss"))?,
                min_health: min_health.map_err(within("--min-health"))?,
            },
        })
    }
}

fn within(flag: &'static str) -> impl Fn(Error) -> Error {
    move |error| error.within(flag)
}

fn parse_amounts(texts: &[String]) -> Result<Vec<StatedAmount>> {
    texts.iter().map(|text| text.parse()).collect()
}

/// The sign is required, since 0.1 could mean a tenth or a tenth of a percent.
fn parse_loss(text: &str) -> Result<Millionths> {
    let not_a_share = || {
        Error::input(
            format!("\"{}\" is not a percentage", Untrusted::excerpt(text, 40)),
            "Give one with its sign, as in 10% or 0.5%.",
        )
    };
    let number = text.trim().strip_suffix('%').ok_or_else(not_a_share)?;
    let percent: Decimal = number.trim().parse().map_err(|_| not_a_share())?;
    Ok(Millionths(percent.scaled(4, "a loss")?.saturating_to()))
}

fn parse_health(text: &str) -> Result<Health> {
    let not_a_factor = || {
        Error::input(
            format!(
                "\"{}\" is not a health factor",
                Untrusted::excerpt(text, 40)
            ),
            "Give a number of 1 or more, as in 1.05. Below 1 a position is liquidated.",
        )
    };
    let factor: Decimal = text.trim().parse().map_err(|_| not_a_factor())?;
    let units = factor.scaled(Health::DECIMALS, "a health factor")?;
    if units < Decimal::one().scaled(Health::DECIMALS, "a health factor")? {
        return Err(not_a_factor());
    }
    Ok(Health(units))
}
