//! The interfaces of MetaMask's delegation manager, its enforcers and its accounts.

use alloy::sol;
use serde::Deserialize;

sol! {
    #[derive(Debug, Deserialize)]
    struct Caveat { address enforcer; bytes terms; #[serde(default)] bytes args; }

    #[derive(Debug, Deserialize)]
    struct Delegation {
        address delegate;
        address delegator;
        bytes32 authority;
        Caveat[] caveats;
        uint256 salt;
        #[serde(default)] bytes signature;
    }

    function redeemDelegations(bytes[] contexts, bytes32[] modes, bytes[] executions);
    function disableDelegation(Delegation delegation);
    function getDelegationHash(Delegation delegation) returns (bytes32);
    function disabledDelegations(bytes32 hash) returns (bool);

    // The account's.
    function delegationManager() returns (address);

    // The terms and the arguments of the enforcer that takes any one group of caveats.
    struct Group { Caveat[] caveats; }
    struct Selection { uint256 groupIndex; bytes[] caveatArgs; }

    // The period enforcers': for one asset, and for several.
    function getAvailableAmount(bytes32 hash, address manager, bytes terms)
        returns (uint256 left, bool isNew, uint256 period);
    function getAvailableAmount(bytes32 hash, address manager, bytes terms, bytes args)
        returns (uint256 left, bool isNew, uint256 period);
    // Their record of the last transfer, whose periods count from 1. It is all zero before that.
    struct Usage { uint256 amount; uint256 duration; uint256 start; uint256 period; uint256 sent; }
    function periodicAllowances(address manager, bytes32 hash) returns (Usage);
    function periodicAllowances(bytes32 key) returns (Usage);
}
