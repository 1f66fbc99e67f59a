import { definePipeline } from 'headrace';
export default definePipeline({
  "sources": {
    "orders": {
      "columns": {
        "id": {
          "type": "integer",
          "required": true
        },
        "region": "text",
        "town": "text",
        "amount": {
          "type": "integer",
          "required": true
        }
      },
      "key": [
        "id",
        "region"
      ]
    }
  },
  "tables": {
    "silver_orders": {
      "publish": true
    },
    "running": {
      "key": [
        "town",
        "id",
        "region"
      ],
      "publish": true
    },
    "doubled": {
      "key": [
        "id",
        "region"
      ]
    },
    "totals": {
      "key": [
        "town"
      ],
      "publish": true
    },
    "best": {
      "key": [
        "town"
      ],
      "publish": true
    }
  },
  "models": {
    "place": {
      "from": "silver_orders",
      "label": "town",
      "features": {
        "amount": "number"
      },
      "trees": 2
    }
  }
});
