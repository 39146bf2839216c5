const BigNumber = require('bignumber.js');

BigNumber.config({ DECIMAL_PLACES: 3, ROUNDING_MODE: BigNumber.ROUND_DOWN });
