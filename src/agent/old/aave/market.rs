//! One account's view of the market, which each step of a message moves along.

use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol;

use super::Aave;
use super::contracts::POOL;
use super::reserves::getReserveDataCall;
use crate::agent::old::context::out_of_order;
use crate::chain::{Contract, Node, TokenRef};
use crate::protocol::Oracle;
use crate::protocol::dollars::Dollars;
use crate::standards::erc20::balanceOfCall;
use crate::types::{Code, Error, Result, Token, power_of_ten, scale};

sol! {
    function scaledBalanceOf(address owner) returns (uint256);
    function getReservesList() returns (address[]);
    function getUserConfiguration(address user) returns (uint256);
    function getUserAccountData(address user)
        returns (uint256 collateral, uint256 debt, uint256 borrowable, uint256 threshold, uint256 ltv, uint256 health);
}

const BASIS_POINTS: U256 = U256::from_limbs([10_000, 0, 0, 0]);

#[derive(Clone, Debug)]
pub struct Reserve {
    pub address: Address,
    pub token: Token,
    pub price: Dollars,
    pub supplied: U256,
    /// At the variable rate, the only one that Aave still offers.
    pub debt: U256,
    pub is_collateral: bool,
    pub supply_rate: Rate,
    pub borrow_rate: Rate,
    configuration: U256,
}

impl Reserve {
    fn bits(&self, first: usize, count: usize) -> U256 {
        (self.configuration >> first) & ((U256::ONE << count) - U256::ONE)
    }

    pub fn is_open(&self) -> bool {
        let [active, frozen, paused] = [56, 57, 60].map(|bit| self.configuration.bit(bit));
        active && !frozen && !paused
    }

    pub fn can_be_borrowed(&self) -> bool {
        self.is_open() && self.configuration.bit(58)
    }

    /// Whether a first deposit counts as collateral by itself. One with a debt ceiling does not.
    fn starts_as_collateral(&self) -> bool {
        !self.bits(0, 16).is_zero() && self.bits(212, 40).is_zero()
    }

    pub fn value(&self, units: U256) -> Dollars {
        self.price.times(&self.token.amount(units))
    }
}

/// A yearly rate in units of 10^-27, compounded by the second.
#[derive(Clone, Copy, Debug)]
pub struct Rate(U256);

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2}%", (f64::from(self.0) / 1e27).exp_m1() * 100.0)
    }
}

/// Collateral at its liquidation thresholds, over debt, in hundredths. `None` without debt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Health(Option<U256>);

impl Health {
    pub fn is_below(self, hundredths: u64) -> bool {
        self.0.is_some_and(|health| health < U256::from(hundredths))
    }
}

impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.map(|health| health.div_rem(U256::from(100))) {
            Some((whole, hundredths)) => {
                write!(f, "{whole}.{:02}", hundredths.saturating_to::<u8>())
            }
            None => f.write_str("∞ (no debt)"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Market {
    pub pool: Address,
    owner: Address,
    /// Two bits for each reserve: borrowed, and used as collateral.
    configuration: U256,
    /// In dollars, like `capacity` and `debt`: the debt at which the account is liquidated.
    threshold: U256,
    /// The most that it may owe after borrowing.
    capacity: U256,
    debt: U256,
    /// Those that were asked for so far.
    pub reserves: Vec<Reserve>,
}

impl Market {
    pub async fn open(node: &Node, owner: Address) -> Result<Self> {
        let pool = node.chain.contract(POOL)?;
        let account = node
            .view(pool, &getUserAccountDataCall { user: owner })
            .await?
            .ok_or_else(|| out_of_order(node, pool))?;
        let configuration = node
            .view(pool, &getUserConfigurationCall { user: owner })
            .await?
            .unwrap_or_default();
        let [threshold, capacity] = [account.threshold, account.ltv]
            .map(|share| scale(account.collateral, share, BASIS_POINTS));
        Ok(Self {
            pool,
            owner,
            configuration,
            threshold,
            capacity,
            debt: account.debt,
            reserves: Vec::new(),
        })
    }

    pub async fn load_all(&mut self, node: &Node) -> Result<()> {
        let assets = node
            .view(self.pool, &getReservesListCall {})
            .await?
            .ok_or_else(|| out_of_order(node, self.pool))?;
        self.load(node, assets).await
    }

    pub async fn reserve(&mut self, node: &Node, token: &Token) -> Result<Reserve> {
        let address = token
            .asset
            .address()
            .map_or_else(|| node.chain.contract(Contract::WRAPPED_NATIVE), Ok)?;
        self.load(node, vec![address]).await?;
        self.reserves
            .iter()
            .find(|reserve| reserve.address == address)
            .cloned()
            .ok_or_else(|| {
                let cause = format!("Aave has no market for {token} on {}", node.chain);
                Error::new(
                    Code::Unsupported,
                    cause,
                    "Nothing was queued. \"aave rates\" lists its tokens.",
                )
            })
    }

    async fn load(&mut self, node: &Node, mut assets: Vec<Address>) -> Result<()> {
        assets.retain(|asset| self.reserves.iter().all(|known| known.address != *asset));
        let data = node
            .view_all(
                assets
                    .iter()
                    .map(|&asset| (self.pool, getReserveDataCall { asset })),
            )
            .await?;
        let found: Vec<_> = assets
            .into_iter()
            .zip(data)
            .filter_map(|(asset, data)| Some((asset, data.filter(|data| !data.aToken.is_zero())?)))
            .collect();
        let owner = self.owner;
        let assets = found.iter().map(|(asset, _)| *asset).collect::<Vec<_>>();
        let ledgers: Vec<Address> = found
            .iter()
            .flat_map(|(_, data)| [data.aToken, data.variableDebt])
            .collect();
        // Most are empty, and only the others need their interest worked out.
        let mut balances = node
            .view_all(
                ledgers
                    .iter()
                    .map(|token| (*token, scaledBalanceOfCall { owner })),
            )
            .await?;
        let held: Vec<usize> = (0..balances.len())
            .filter(|at| balances[*at] != Some(U256::ZERO))
            .collect();
        let grown = node
            .view_all(
                held.iter()
                    .map(|at| (ledgers[*at], balanceOfCall { owner })),
            )
            .await?;
        held.into_iter()
            .zip(grown)
            .for_each(|(at, balance)| balances[at] = balance);
        let prices = Aave.prices(node, &assets).await?;
        for (((address, data), held), price) in
            found.into_iter().zip(balances.chunks(2)).zip(prices)
        {
            let (&[Some(supplied), Some(debt)], Some(price)) = (held, price) else {
                continue;
            };
            let [configuration, _, supply_rate, _, borrow_rate, _, _, id] = data.rates;
            self.reserves.push(Reserve {
                address,
                token: TokenRef::Address(address).resolve(node).await?,
                price,
                supplied,
                debt,
                is_collateral: self
                    .configuration
                    .bit(usize::from(id.saturating_to::<u8>()) * 2 + 1),
                supply_rate: Rate(supply_rate),
                borrow_rate: Rate(borrow_rate),
                configuration,
            });
        }
        Ok(())
    }

    pub fn health(&self) -> Health {
        Health((!self.debt.is_zero()).then(|| scale(self.threshold, U256::from(100), self.debt)))
    }

    pub fn headroom(&self) -> Dollars {
        Dollars(self.capacity.saturating_sub(self.debt))
    }

    pub fn borrowable(&self, reserve: &Reserve) -> U256 {
        scale(
            self.headroom().0,
            power_of_ten(reserve.token.decimals.unwrap_or_default()),
            reserve.price.0,
        )
    }

    /// Takes the account to these balances in one reserve.
    pub fn set(&mut self, address: Address, supplied: U256, debt: U256) {
        let Some(reserve) = self
            .reserves
            .iter_mut()
            .find(|reserve| reserve.address == address)
        else {
            return;
        };
        reserve.is_collateral |=
            reserve.supplied.is_zero() && !supplied.is_zero() && reserve.starts_as_collateral();
        let moved = |total: U256, [old, new]: [U256; 2], share: U256| {
            let [old, new] =
                [old, new].map(|units| scale(reserve.value(units).0, share, BASIS_POINTS));
            total.saturating_add(new).saturating_sub(old)
        };
        if reserve.is_collateral {
            self.capacity = moved(
                self.capacity,
                [reserve.supplied, supplied],
                reserve.bits(0, 16),
            );
            self.threshold = moved(
                self.threshold,
                [reserve.supplied, supplied],
                reserve.bits(16, 16),
            );
        }
        self.debt = moved(self.debt, [reserve.debt, debt], BASIS_POINTS);
        // The pool rounds its own sum otherwise, and a hundredth of a cent is no debt.
        if debt < reserve.debt && debt.is_zero() && self.debt < U256::from(10_000) {
            self.debt = U256::ZERO;
        }
        (reserve.supplied, reserve.debt) = (supplied, debt);
    }
}
