sleep "${PACE:-0}"
awk -v r="$1" -v h="$2" 'BEGIN {
    if (r > 9) exit 3
    printf "%.17g %.17g %.17g 2.00001\n", 6.2832 * r * (r + h), 3.1416 * r * r * h, h / r
}'
