//! Credit delegation: a debt token lets one account borrow at the expense of another.

alloy::sol! {
    function borrowAllowance(address owner, address delegatee) returns (uint256);
}
