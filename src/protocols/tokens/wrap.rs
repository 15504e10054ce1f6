//! Wraps and unwraps the native coin, or a token that a protocol has a wrapper for.

use crate::chain::Chain;
use crate::protocol::arguments::Quantity;
use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::wrapping::{self, Conversion, Wrapper};
use crate::protocol::{Action, ActionContext, Composed, Spec};
use crate::types::{Asset, Error, Result, Token};

pub struct Wrap;

impl Action for Wrap {
    type Args = Quantity;
    type Output = Conversion;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[("ETH", "WETH"), ("POL", "WPOL")],
            ..Wording::default_for(Meaning::Wrap)
        },
        examples: &["wrap 1 ETH"],
        ..Spec::composes("wrap", "Stage wrapping the native coin, or stETH.")
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Conversion>> {
        let amount = quantity.resolve(context).await?;
        let chain = context.node.chain.clone();
        let wrappers = wrappers(context);
        for wrapper in &wrappers {
            if is_listed_as(&chain, &amount.token, wrapper.inner()) {
                return wrapper.wrap(context, &amount).await;
            }
        }
        if amount.token.asset != Asset::Native {
            let native = &chain.native;
            let known = in_words(native, wrappers.iter().map(|wrapper| wrapper.inner()));
            return Err(Error::input(
                format!("{} cannot be wrapped: only {known} can", amount.token),
                format!("Say \"wrap 1 {native}\", or ask for a swap."),
            ));
        }
        wrapping::wrap_native(context, amount.units).await
    }
}

pub struct Unwrap;

impl Action for Unwrap {
    type Args = Quantity;
    type Output = Conversion;
    const SPEC: Spec = Spec {
        wording: Wording {
            conversions: &[("WETH", "ETH"), ("WPOL", "POL")],
            ..Wording::default_for(Meaning::Unwrap)
        },
        examples: &["unwrap 0.5 WETH"],
        ..Spec::composes("unwrap", "Stage unwrapping WETH, or wstETH.")
    };

    async fn run(
        quantity: Quantity,
        context: &mut ActionContext<'_>,
    ) -> Result<Composed<Conversion>> {
        let amount = quantity.resolve(context).await?;
        let (_, wrapped) = wrapping::wrapped_native(&context.node).await?;
        let chain = context.node.chain.clone();
        let wrappers = wrappers(context);
        for wrapper in &wrappers {
            if is_listed_as(&chain, &amount.token, wrapper.outer()) {
                return wrapper.unwrap(context, &amount).await;
            }
        }
        if amount.token.asset != wrapped.asset {
            let known = in_words(&wrapped, wrappers.iter().map(|wrapper| wrapper.outer()));
            return Err(Error::input(
                format!("{} cannot be unwrapped: only {known} can", amount.token),
                format!("Say \"unwrap 1 {wrapped}\", or ask for a swap."),
            ));
        }
        wrapping::unwrap_native(context, amount.units).await
    }
}

fn wrappers(context: &ActionContext<'_>) -> Vec<&'static dyn Wrapper> {
    let protocols = context.env.registry.protocols();
    protocols
        .filter_map(|protocol| protocol.wrapper())
        .collect()
}

fn is_listed_as(chain: &Chain, token: &Token, symbol: &str) -> bool {
    chain
        .token_named(symbol)
        .is_some_and(|listed| listed.asset == token.asset)
}

fn in_words<'a>(first: &Token, others: impl Iterator<Item = &'a str>) -> String {
    let mut symbols = vec![first.to_string()];
    symbols.extend(others.map(str::to_owned));
    symbols.join(" and ")
}
