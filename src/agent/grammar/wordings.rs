//! TEMPORARY: the wordings, until each is in its action's `Spec`.

use crate::protocol::phrase::{Meaning, Wording};
use crate::protocol::{Info, Spec};

pub const RESERVED_VENUE_WORDS: &[&str] = &[
    "uniswap", "aave", "lido", "cctp", "cowswap", "zerox", "khalani",
];

pub fn aliases(info: &Info) -> &'static [&'static str] {
    match info.name {
        "uniswap" => &["uniswaps"],
        "cow" => &["cowswap", "cow swap", "cow protocol"],
        "zerox" => &["0x", "0x protocol", "0x api"],
        _ => info.aliases,
    }
}

pub fn spec(spec: Spec) -> Spec {
    let wording = match spec.name {
        "price" => Wording::default_for(Meaning::Price),
        "quote" => Wording::default_for(Meaning::Quote),
        "swap" => Wording::default_for(Meaning::Swap),
        "cow_order" => Wording::default_for(Meaning::Order),
        "cow_orders" => Wording::default_for(Meaning::Orders),
        "zerox_quote" => Wording::shared(Meaning::Quote),
        "zerox_swap" => Wording::shared(Meaning::Swap),
        "khalani_routes" => Wording::shared(Meaning::Routes),
        "khalani_send" => Wording {
            route_names: &["Across", "DeBridge", "Hyperstream"],
            ..Wording::shared(Meaning::TakeRoute)
        },
        "khalani_orders" => Wording::shared(Meaning::RouteStatus),
        _ => spec.wording,
    };
    Spec { wording, ..spec }
}
