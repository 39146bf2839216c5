export const ORDERS = 'file:data/orders.csv';

export function parseOrder(line) {
  const [id, customer, city, price, at] = line.split(',');
  return { id: Number(id), customer, city, price, at };
}
