// Preloaded into the operator. It stands in for a fault that no bound foresaw: one base URL uses up the heap.
const canParse = URL.canParse;
const kept = [];
URL.canParse = (url, base) => {
  while (String(url).includes("//fatal.example")) kept.push(new Array(1e6).fill(0.5));
  return canParse(url, base);
};
