//! What Aave's oracle, its tokens and its pool say of an account's worth and health.

use alloy::primitives::{Address, U256};
use alloy::sol;
use alloy::sol_types::SolCall;

use super::Aave;
use super::contracts::POOL;
use super::market::{getUserAccountDataCall, getUserConfigurationCall};
use super::oracle;
use super::tokens::getReserveDataCall;
use crate::chain::{Chain, State};
use crate::protocol::ContractKind;
use crate::protocol::valuation::{Backing, Price, TokenUnits, Valuer};
use crate::standards::erc20::balanceOfCall;
use crate::types::{Call, Health, Token};

sol! {
    function getReserveAddressById(uint16 id) returns (address);
}

const MAX_RESERVES: u16 = 128;
/// A user's configuration has two bits for each reserve. The lower says that it is borrowed.
const BORROWED_BITS: U256 = U256::from_limbs([0x5555_5555_5555_5555; 4]);

impl Valuer for Aave {
    fn oracle_price(
        &self,
        token: &Token,
        rejected_feed: Option<Address>,
        state: &mut dyn State,
    ) -> Option<Price> {
        let dollars = oracle::price(token.asset.address()?, rejected_feed, state)?;
        Price::per_token(token, dollars)
    }

    /// Its tokens count in the underlying, with interest.
    fn backing(&self, holding: TokenUnits, state: &mut dyn State) -> Option<Backing> {
        let (underlying, is_debt) = match holding.kind? {
            ContractKind::DepositToken { underlying } => (underlying, false),
            ContractKind::DebtToken { underlying } => (underlying, true),
            ContractKind::Pool { .. } => return None,
        };
        Some(Backing {
            underlying: vec![state.token(underlying).amount(holding.units)],
            is_debt,
            is_vouched: true,
        })
    }

    fn health(&self, market: Address, user: Address, state: &mut dyn State) -> Option<Health> {
        if !is_pool(state.chain(), market) {
            return None;
        }
        // This one slot spares an account without debt the reading of all its reserves.
        let configuration = state.read(market, &getUserConfigurationCall { user })?;
        if (configuration & BORROWED_BITS).is_zero() {
            return Some(Health::NO_DEBT);
        }
        let account = state.read(market, &getUserAccountDataCall { user })?;
        Some(Health(account.health))
    }

    fn prefetch_health(
        &self,
        market: Address,
        user: Address,
        tokens: &[Address],
        state: &mut dyn State,
    ) {
        if !is_pool(state.chain(), market) {
            return;
        }
        let Some(configuration) = state.read(market, &getUserConfigurationCall { user }) else {
            return;
        };
        if (configuration & BORROWED_BITS).is_zero() {
            return;
        }
        for &token in tokens {
            oracle::price(token, None, state);
        }
        for id in 0..MAX_RESERVES {
            let is_borrowed = configuration.bit(usize::from(id) * 2);
            let is_collateral = configuration.bit(usize::from(id) * 2 + 1);
            if !is_borrowed && !is_collateral {
                continue;
            }
            let Some(asset) = state.read(market, &getReserveAddressByIdCall { id }) else {
                continue;
            };
            oracle::price(asset, None, state);
            let Some(reserve) = state.read(market, &getReserveDataCall { asset }) else {
                continue;
            };
            let balance_of = balanceOfCall { owner: user };
            if is_collateral {
                state.read(reserve.aToken, &balance_of);
            }
            if is_borrowed {
                state.read(reserve.variableDebt, &balance_of);
                state.read(reserve.stableDebt, &balance_of);
            }
        }
    }

    fn health_call(&self, chain: &Chain, market: Address, user: Address) -> Option<Call> {
        let data = getUserAccountDataCall { user }.abi_encode();
        is_pool(chain, market).then(|| Call::new(market, data))
    }
}

fn is_pool(chain: &Chain, address: Address) -> bool {
    chain.addresses_of(POOL).contains(&address)
}
