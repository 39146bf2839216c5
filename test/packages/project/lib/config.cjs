require('dotenv').config({ quiet: true });

module.exports = {
  shop: process.env.SHOP_NAME,
  withTax: (price) => price * (1 + Number(process.env.TAX_RATE ?? 0)),
};
