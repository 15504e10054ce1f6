//! One account's view of the market, which each step of a request moves along.

use std::fmt;

use alloy::primitives::{Address, U256};
use alloy::sol;

use super::contracts::POOL;
use super::oracle;
use super::reserve::{Configuration, Rate, Reserve};
use super::tokens::{getReserveDataCall, getReserveDataReturn, getReservesListCall};
use crate::chain::{Contract, Node, TokenRef};
use crate::protocol::no_answer;
use crate::standards::erc20::balanceOfCall;
use crate::types::{Code, Dollars, Error, Result, Token, power_of_ten, scale};

sol! {
    function scaledBalanceOf(address owner) returns (uint256);
    function getUserConfiguration(address user) returns (uint256);
    function getUserAccountData(address user) returns (
        uint256 collateral, uint256 debt, uint256 borrowable,
        uint256 threshold, uint256 ltv, uint256 health
    );
}

const BASIS_POINTS: U256 = U256::from_limbs([10_000, 0, 0, 0]);
/// A hundredth of a cent.
const DUST: U256 = U256::from_limbs([10_000, 0, 0, 0]);

/// Collateral at its liquidation thresholds, over debt, in hundredths. `None` without debt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Health(Option<U256>);

impl Health {
    /// Below 1.
    pub fn can_be_liquidated(self) -> bool {
        self.is_below(100)
    }

    /// Below 1.1.
    pub fn is_risky(self) -> bool {
        self.is_below(110)
    }

    fn is_below(self, hundredths: u64) -> bool {
        self.0.is_some_and(|health| health < U256::from(hundredths))
    }
}

impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(health) = self.0 else {
            return f.write_str("∞ (no debt)");
        };
        let (whole, hundredths) = health.div_rem(U256::from(100));
        write!(f, "{whole}.{:02}", hundredths.saturating_to::<u8>())
    }
}

#[derive(Clone, Debug)]
pub struct MarketView {
    pub pool: Address,
    owner: Address,
    /// Two bits for each reserve: borrowed, and used as collateral.
    user_configuration: U256,
    /// In dollars, like `capacity` and `debt`: the debt at which the account is liquidated.
    threshold: U256,
    /// The most that it may owe after borrowing.
    capacity: U256,
    debt: U256,
    /// Those that were asked for so far.
    pub reserves: Vec<Reserve>,
}

impl MarketView {
    pub async fn open(node: &Node, owner: Address) -> Result<Self> {
        let pool = node.chain.contract(POOL)?;
        let account = node
            .view(pool, &getUserAccountDataCall { user: owner })
            .await?;
        let account = account.ok_or_else(|| no_answer(node, pool))?;
        let configuration = node
            .view(pool, &getUserConfigurationCall { user: owner })
            .await?;
        Ok(Self {
            pool,
            owner,
            user_configuration: configuration.unwrap_or_default(),
            threshold: scale(account.collateral, account.threshold, BASIS_POINTS),
            capacity: scale(account.collateral, account.ltv, BASIS_POINTS),
            debt: account.debt,
            reserves: Vec::new(),
        })
    }

    pub async fn load_all(&mut self, node: &Node) -> Result<()> {
        let assets = node.view(self.pool, &getReservesListCall {}).await?;
        let assets = assets.ok_or_else(|| no_answer(node, self.pool))?;
        self.load(node, assets).await
    }

    /// The native coin's reserve is that of its wrapped form.
    pub async fn reserve(&mut self, node: &Node, token: &Token) -> Result<Reserve> {
        let address = match token.asset.address() {
            Some(address) => address,
            None => node.chain.contract(Contract::WRAPPED_NATIVE)?,
        };
        self.load(node, vec![address]).await?;
        let reserve = self
            .reserves
            .iter()
            .find(|reserve| reserve.address == address);
        reserve.cloned().ok_or_else(|| {
            Error::new(
                Code::Unsupported,
                format!("Aave has no market for {token} on {}", node.chain),
                "Nothing was queued. \"aave rates\" lists its tokens.",
            )
        })
    }

    async fn load(&mut self, node: &Node, mut assets: Vec<Address>) -> Result<()> {
        assets.retain(|asset| self.reserves.iter().all(|known| known.address != *asset));
        let listed = self.reserve_data(node, assets).await?;
        let mut tokens = Vec::new();
        let mut assets = Vec::new();
        for (asset, data) in &listed {
            tokens.extend([data.aToken, data.variableDebt]);
            assets.push(*asset);
        }
        let balances = self.balances(node, &tokens).await?;
        let prices = oracle::prices(node, &assets).await?;
        for (index, (address, data)) in listed.into_iter().enumerate() {
            let Some(&[Some(supplied), Some(debt)]) = balances.get(2 * index..2 * index + 2) else {
                continue;
            };
            let Some(&Some(price)) = prices.get(index) else {
                continue;
            };
            let [configuration, _, supply_rate, _, borrow_rate, _, _, id] = data.rates;
            let collateral_bit = usize::from(id.saturating_to::<u8>()) * 2 + 1;
            self.reserves.push(Reserve {
                address,
                token: TokenRef::Address(address).resolve(node).await?,
                price,
                supplied,
                debt,
                is_collateral: self.user_configuration.bit(collateral_bit),
                supply_rate: Rate(supply_rate),
                borrow_rate: Rate(borrow_rate),
                configuration: Configuration(configuration),
            });
        }
        Ok(())
    }

    /// Those of the assets that the pool has a reserve for.
    async fn reserve_data(
        &self,
        node: &Node,
        assets: Vec<Address>,
    ) -> Result<Vec<(Address, getReserveDataReturn)>> {
        let questions: Vec<_> = assets
            .iter()
            .map(|&asset| (self.pool, getReserveDataCall { asset }))
            .collect();
        let answers = node.view_all(questions).await?;
        let mut listed = Vec::new();
        for (asset, data) in assets.into_iter().zip(answers) {
            if let Some(data) = data
                && !data.aToken.is_zero()
            {
                listed.push((asset, data));
            }
        }
        Ok(listed)
    }

    /// Most deposit and debt tokens are empty, and only the others need their interest worked out.
    async fn balances(&self, node: &Node, tokens: &[Address]) -> Result<Vec<Option<U256>>> {
        let owner = self.owner;
        let questions: Vec<_> = tokens
            .iter()
            .map(|&token| (token, scaledBalanceOfCall { owner }))
            .collect();
        let mut balances = node.view_all(questions).await?;
        let mut held = Vec::new();
        let mut questions = Vec::new();
        for (balance, &token) in balances.iter_mut().zip(tokens) {
            if *balance != Some(U256::ZERO) {
                held.push(balance);
                questions.push((token, balanceOfCall { owner }));
            }
        }
        let with_interest = node.view_all(questions).await?;
        for (balance, grown) in held.into_iter().zip(with_interest) {
            *balance = grown;
        }
        Ok(balances)
    }

    pub fn health(&self) -> Health {
        if self.debt.is_zero() {
            return Health(None);
        }
        Health(Some(scale(self.threshold, U256::from(100), self.debt)))
    }

    /// How much more the account can borrow.
    pub fn headroom(&self) -> Dollars {
        Dollars(self.capacity.saturating_sub(self.debt))
    }

    pub fn borrowable(&self, reserve: &Reserve) -> U256 {
        let one_token = power_of_ten(reserve.token.decimals.unwrap_or_default());
        scale(self.headroom().0, one_token, reserve.price.0)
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
        let is_first_deposit = reserve.supplied.is_zero() && !supplied.is_zero();
        if is_first_deposit && reserve.configuration.starts_as_collateral() {
            reserve.is_collateral = true;
        }
        // A total after one balance in it, which counts by `share`, goes from `old` to `new`.
        let moved = |total: U256, old: U256, new: U256, share: U256| {
            let old = scale(reserve.value(old).0, share, BASIS_POINTS);
            let new = scale(reserve.value(new).0, share, BASIS_POINTS);
            total.saturating_add(new).saturating_sub(old)
        };
        if reserve.is_collateral {
            let loan_to_value = reserve.configuration.loan_to_value();
            let threshold = reserve.configuration.liquidation_threshold();
            self.capacity = moved(self.capacity, reserve.supplied, supplied, loan_to_value);
            self.threshold = moved(self.threshold, reserve.supplied, supplied, threshold);
        }
        self.debt = moved(self.debt, reserve.debt, debt, BASIS_POINTS);
        // The pool rounds its own sum differently, so repaying all can leave dust in ours.
        let is_repaid = debt.is_zero() && !reserve.debt.is_zero();
        if is_repaid && self.debt < DUST {
            self.debt = U256::ZERO;
        }
        reserve.supplied = supplied;
        reserve.debt = debt;
    }
}
