//! What a receipt or a debt token stands for, down to the tokens that stand for no other.

use alloy::primitives::{Address, U256};

use crate::guard::trust::Trust;
use crate::protocol::ContractKind;
use crate::simulate::Backing;
use crate::types::{Amount, Asset};

/// The bound ends a loop of tokens that name each other.
const MAX_DEPTH: usize = 4;

/// One of the tokens as which an amount counts.
pub(super) struct Layer {
    pub amount: Amount,
    /// The outermost token. `None` where this is that token.
    pub via: Option<Address>,
    /// It stands for no other, so it is the layer that counts in dollars.
    pub is_last: bool,
    /// It is owed, and not held.
    pub is_debt: bool,
    /// No layer above it rests on a token's own claim, or on a pool's price.
    pub is_vouched: bool,
}

/// The amount itself, and all that it stands for. A debt token counts only as what is owed.
pub(super) fn layers(trust: &Trust<'_>, amount: Amount) -> Vec<Layer> {
    let outermost = Layer {
        amount,
        via: None,
        is_last: true,
        is_debt: false,
        is_vouched: true,
    };
    let mut layers = Vec::new();
    add_layers(trust, outermost, MAX_DEPTH, &mut layers);
    layers
}

fn add_layers(trust: &Trust<'_>, layer: Layer, depth_left: usize, layers: &mut Vec<Layer>) {
    let asset = layer.amount.token.asset;
    let backing = backing_of(trust, asset, layer.amount.units);
    let (Some(backing), Some(depth_left)) = (backing, depth_left.checked_sub(1)) else {
        layers.push(layer);
        return;
    };
    let via = layer.via.or(asset.address());
    let is_debt = layer.is_debt || backing.is_debt;
    // Anyone can open a pool, and whoever trades in it chooses what its shares hold.
    let is_pooled = backing.underlying.len() > 1;
    let is_vouched = layer.is_vouched && backing.is_vouched && !is_pooled;
    let is_unlimited = layer.amount.is_unlimited();
    if !backing.is_debt {
        layers.push(Layer {
            is_last: false,
            ..layer
        });
    }
    for mut amount in backing.underlying {
        if is_unlimited {
            amount.units = U256::MAX;
        }
        let below = Layer {
            amount,
            via,
            is_last: true,
            is_debt,
            is_vouched,
        };
        add_layers(trust, below, depth_left, layers);
    }
}

pub(super) fn is_debt(trust: &Trust<'_>, asset: Asset) -> bool {
    backing_of(trust, asset, U256::ONE).is_some_and(|backing| backing.is_debt)
}

pub(super) fn is_receipt(trust: &Trust<'_>, asset: Asset) -> bool {
    backing_of(trust, asset, U256::ONE).is_some_and(|backing| !backing.is_debt)
}

pub(super) fn is_wrapped_native(trust: &Trust<'_>, asset: Asset) -> bool {
    let address = asset.address();
    address.is_some_and(|token| trust.is_wrapped_native(token))
}

/// The wrapped native token has none here: it counts as the coin only where it is unwrapped.
fn backing_of(trust: &Trust<'_>, asset: Asset, units: U256) -> Option<Backing> {
    if is_wrapped_native(trust, asset) {
        return None;
    }
    if let Some(backing) = trust.evidence.valuation.backing(asset, units)
        && !backing.underlying.is_empty()
    {
        return Some(backing);
    }
    let (underlying, is_debt) = match trust.evidence.kind_of(asset.address()?)? {
        ContractKind::DepositToken { underlying } => (underlying, false),
        ContractKind::DebtToken { underlying } => (underlying, true),
        _ => return None,
    };
    let token = trust.evidence.names.token(Asset::Contract(underlying));
    Some(Backing {
        underlying: vec![token.amount(units)],
        is_debt,
        is_vouched: true,
    })
}
