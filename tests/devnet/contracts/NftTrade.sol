// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.0;

import {Erc721} from "./Collectibles.sol";
import {Erc20} from "./Ledger.sol";

/// ERC-721 that is minted for a price, which it passes on to its artist.
contract PaidMint is Erc721 {
    string public constant name = "Art";
    string public constant symbol = "ART";
    address public constant artist =
        address(bytes20(hex"a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7a7"));

    Erc20 private immutable usdc;
    uint256 public totalSupply;

    constructor(Erc20 usdc_) {
        usdc = usdc_;
    }

    function mint() external payable {
        require(msg.value >= 0.05 ether, "underpaid");
        (bool paid,) = artist.call{value: msg.value}("");
        require(paid, "not paid");
        give(address(0), msg.sender, ++totalSupply);
    }

    function mintForUsdc() external {
        usdc.transferFrom(msg.sender, address(this), 150e6);
        usdc.transfer(artist, 150e6);
        give(address(0), msg.sender, ++totalSupply);
    }
}

/// Sells ERC-721 tokens for ETH. A listed token stays with its seller, who approves this contract.
contract Marketplace {
    struct Listing {
        uint256 price;
        address seller;
    }

    mapping(Erc721 => mapping(uint256 => Listing)) public listings;

    event Listed(Erc721 indexed collection, uint256 indexed id, uint256 price);

    function list(Erc721 collection, uint256 id, uint256 price) external {
        require(collection.ownerOf(id) == msg.sender, "not the owner");
        bool isOperator = collection.isApprovedForAll(msg.sender, address(this));
        require(isOperator || collection.getApproved(id) == address(this), "not approved");
        listings[collection][id] = Listing(price, msg.sender);
        emit Listed(collection, id, price);
    }

    function buy(Erc721 collection, uint256 id) external payable {
        Listing memory listing = listings[collection][id];
        require(listing.seller != address(0), "not listed");
        require(msg.value == listing.price, "wrong price");
        delete listings[collection][id];
        collection.transferFrom(listing.seller, msg.sender, id);
        (bool paid,) = listing.seller.call{value: msg.value}("");
        require(paid, "not paid");
    }
}
